"""Tabulate finished runs, and plot their learning curves with bands across seeds."""

import argparse
import json

from spsa_torch.cli._tables import markdown_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("runs", nargs="+", metavar="RUN", help="a run's folder, or one above runs")
    parser.add_argument("--plot", default="report.png", help="the image to write (report.png)")
    parser.add_argument("--target", type=float, help="add the median games to reach this score")
    parser.add_argument("--json", action="store_true", help="print the table as JSON")


def run(args: argparse.Namespace) -> None:
    from spsa_torch.training.report import group_runs, plot_curves

    groups = group_runs(args.runs)
    summaries = [group.summary(args.target) for group in groups]
    plot_curves(groups, args.plot)
    if args.json:
        print(json.dumps({"runs": summaries, "plot": args.plot}))
        return
    header = ["run", "seeds", "test score (95%)", "worst", "best", "training games"]
    rows = [
        [
            row["name"],
            str(row["seeds"]),
            f"{row['score']:+.3f} ± {row['ci95']:.3f} {row['unit']}",
            f"{row['worst']:+.3f}",
            f"{row['best']:+.3f}",
            f"{row['training_games']:,}",
        ]
        for row in summaries
    ]
    if args.target is not None:
        header.append(f"games to {args.target:+g}")
        for cells, games in zip(rows, (row["games_to_target"] for row in summaries), strict=True):
            cells.append("not reached" if games is None else f"{games:,}")
    print(f"{markdown_table(header, rows)}\n\nLearning curves: {args.plot}")
