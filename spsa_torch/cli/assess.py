"""Print each player's raw and luck-adjusted winnings in poker hand logs."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

_IMAGES = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("logs", nargs="+", type=Path, metavar="LOG", help="ACPC or PHH files, folders or archives")
    source = parser.add_mutually_exclusive_group().add_argument
    source("--fit", nargs="+", type=Path, metavar="LOG", help="fit on these (default: cross-fit)")
    source("--estimator", type=Path, metavar="FILE", help="use an estimator that was saved")
    add("--save", type=Path, metavar="FILE", help="save the estimator")
    add("--plot", type=Path, metavar="IMAGE", help="draw the result to a .png, .svg or .pdf file")
    add("--own-cards", action="store_true", help="judge a player's luck from its own cards only")
    add("--skip-bad", action="store_true", help="list bad hands and go on without them")
    add("--json", action="store_true", help="print the result as JSON")
    game = parser.add_argument_group("for an ACPC log that does not show its game").add_argument
    game("--game", type=Path, metavar="FILE", help="an ACPC game definition")
    game("--blinds", nargs=2, type=float, metavar=("SMALL", "BIG"), help="in chips")
    game("--stack", type=float, metavar="CHIPS", help="every player's, at the start of a hand")


def _check_outputs(args: argparse.Namespace) -> None:
    """Before the work, so that none is lost."""
    from spsa_torch.assessment import Estimator

    if args.plot and args.plot.suffix.lower() not in _IMAGES:
        raise ValueError(f"--plot must end in one of {', '.join(_IMAGES)}; got {args.plot}")
    for path in filter(None, (args.plot, args.save)):
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(f"cannot write {path}: name a file in a folder that exists")
    if args.save and args.save.exists() and args.save.stat().st_size:
        try:
            Estimator.load(args.save)
        except ValueError:
            raise ValueError(f"--save would overwrite {args.save}, which is no estimator") from None


def _progress(what: str, total: int | None = None) -> Any:
    from tqdm import tqdm

    pause = 0.2 if sys.stderr.isatty() else 5
    return tqdm(desc=what, total=total, unit=" hands", delay=2, mininterval=pause, leave=False)


def run(args: argparse.Namespace) -> None:
    from spsa_torch.assessment import Estimator, assess
    from spsa_torch.assessment.hand_logs import GameHints, read_logs
    from spsa_torch.assessment.results import as_text, draw

    _check_outputs(args)
    hints = GameHints(args.game, args.blinds and tuple(args.blinds), args.stack)
    saved = Estimator.load(args.estimator) if args.estimator else None
    with _progress("replaying") as bar:
        logs = [read_logs(p, hints, args.skip_bad, bar.update) for p in (args.logs, args.fit) if p]
    log, bad = logs[0], [hand for each in logs for hand in each.bad]
    for hand in bad:
        print(f"skipped {hand}", file=sys.stderr)

    total = sum(len(hands.deals) for each in logs for hands in each.batches)
    with _progress("measuring luck", total) as bar:
        fit = logs[1].batches if args.fit else saved
        result, estimator = assess(log.batches, fit, own_cards=args.own_cards, progress=bar.update)
    summary, notes = result.summary(log.names), log.notes + result.notes
    for note in notes:
        print(f"note: {note}", file=sys.stderr)
    report = {"players": summary, "unit": "chips", "skipped": bad, "notes": notes}
    print(json.dumps(report) if args.json else as_text(summary))
    if args.save:
        estimator.save(args.save)
    if args.plot:
        draw(result, log.names, args.plot)
