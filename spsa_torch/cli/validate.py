"""Test a bandit's leading settings against its baseline, on fresh games."""

import argparse
import json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="RUN", help="the folder of a bandit's run")
    parser.add_argument("--top", type=int, default=5, help="settings to test (default 5)")
    parser.add_argument("--games", type=int, default=10_000, help="for each (default 10000)")
    parser.add_argument("--risk", type=float, default=0.05, help="of any false gain (default 0.05)")
    parser.add_argument("--correction", choices=["holm", "bonferroni"], default="holm")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def run(args: argparse.Namespace) -> None:
    from spsa_torch.training.bandit_runs import validate_run

    result = validate_run(args.folder, args.top, args.games, args.risk, args.correction)
    if args.json:
        print(json.dumps(result))
        return
    print("baseline: {baseline:+.3f} {unit} in {games:,} fresh games".format(**result))
    print("  arm  in tuning  fresh gain        p  better  values")
    for row in result["settings"]:
        figures = "{arm:5}  {tuning_mean:+9.3f}  {gain:+10.3f}  {p_value:7.4f}".format(**row)
        values = ", ".join(f"{value:g}" for value in row["values"])
        print(f"{figures}  {'yes' if row['better'] else 'no':6}  {values}".rstrip())
