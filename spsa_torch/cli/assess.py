"""Print each player's raw and luck-adjusted winnings in poker hand logs."""

import argparse
import difflib
import json
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from spsa_torch.assessment import Assessment
    from spsa_torch.assessment.hand_logs import HandLog

_IMAGES = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "logs",
        nargs="+",
        type=Path,
        metavar="LOG",
        help="hand logs, or folders or archives of them",
    )
    source = parser.add_mutually_exclusive_group().add_argument
    source("--fit", nargs="+", type=Path, metavar="LOG", help="fit on these (default: cross-fit)")
    source("--estimator", type=Path, metavar="FILE", help="use an estimator that was saved")
    add("--save", type=Path, metavar="FILE", help="save the estimator")
    add("--plot", type=Path, metavar="IMAGE", help="draw the result to a .png, .svg or .pdf file")
    add("--csv", type=Path, metavar="FILE", help="write every hand to a .csv file")
    add("--player", action="append", metavar="NAME", help="report this player; may be repeated")
    add("--min-hands", type=int, metavar="N", help="report all players with at least so many hands")
    add("--own-cards", action="store_true", help="judge a player's luck from its own cards only")
    add("--skip-bad", action="store_true", help="list bad hands and go on without them")
    add("--encoding", metavar="NAME", help="of logs that are not Unicode, such as cp1251")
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
    if args.csv and args.csv.suffix.lower() != ".csv":
        raise ValueError(f"--csv must end in .csv; got {args.csv}")
    if args.min_hands is not None and args.min_hands < 1:
        raise ValueError(f"--min-hands must be at least 1, got {args.min_hands}")
    logs = {path.resolve() for path in (*args.logs, *(args.fit or ()))}
    for path in filter(None, (args.plot, args.csv)):
        if path.resolve() in logs:
            raise ValueError(f"cannot write {path}, which is one of the logs")
    for path in filter(None, (args.plot, args.save, args.csv)):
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


def _players(log: "HandLog", args: argparse.Namespace) -> list[str]:
    """Those to report, with the most hands first."""
    seats = Counter(seat for hands in log.batches for seat in hands.players.flatten().tolist())
    hands = {log.names[player]: count for player, count in seats.most_common()}
    for name in args.player or ():
        if name not in hands:
            close = difflib.get_close_matches(name, list(hands)[:10_000]) or list(hands)[:3]
            raise ValueError(f"no player is named {name!r}; there is {', '.join(map(repr, close))}")
    named = [name for name in hands if not args.player or name in args.player]
    if named and hands[named[0]] < (args.min_hands or 1):
        most = f"{named[0]!r} has the most, {hands[named[0]]}"
        raise ValueError(f"no player to report has {args.min_hands} hands: {most}")
    return [name for name in named if hands[name] >= (args.min_hands or 1)]


def _figures(
    result: "Assessment", names: list[str], players: list[str], least: int
) -> dict[str, Any]:
    overall, stakes = result.summary(names, players=players), []
    for level in result.levels:
        found = result.summary(names, level, players) if len(result.levels) > 1 else overall
        found = {name: figures for name, figures in found.items() if figures["hands"] >= least}
        stakes.append({**level._asdict(), "players": found})
    return {"players": overall, "unit": result.unit, "stakes": stakes}


def run(args: argparse.Namespace) -> None:
    from spsa_torch.assessment import Estimator, assess
    from spsa_torch.assessment.hand_logs import GameHints, read_logs
    from spsa_torch.assessment.plot import draw
    from spsa_torch.assessment.report import MOST_LISTED, as_text, printable
    from spsa_torch.assessment.spreadsheet import write_csv

    _check_outputs(args)
    hints = GameHints(args.game, args.blinds and tuple(args.blinds), args.stack)
    saved = Estimator.load(args.estimator) if args.estimator else None
    with _progress("replaying") as bar:
        reading = (hints, args.skip_bad, bar.update, args.encoding)
        logs = [read_logs(paths, *reading) for paths in (args.logs, args.fit) if paths]
    log, bad = logs[0], [hand for each in logs for hand in each.bad]
    if not all(each.batches for each in logs) and (args.fit or args.save or args.plot or args.csv):
        raise ValueError("every hand of a log is unfinished, so there is nothing to fit or write")
    players, least = _players(log, args), args.min_hands or 1
    listed = players if args.player or args.min_hands else players[:MOST_LISTED]

    notes, figures, text = list(log.notes), {"players": {}, "unit": "chips", "stakes": []}, ""
    if log.batches:
        total = sum(len(hands.deals) for each in logs for hands in each.batches)
        with _progress("measuring luck", total) as bar:
            fit = logs[1].batches if args.fit else saved
            result, estimator = assess(log.batches, fit, None, args.own_cards, bar.update)
        notes += result.notes
        if args.json:
            figures = _figures(result, log.names, players, least)
        else:
            text = as_text(result, log.names, listed, least)
    for line in [f"skipped {hand}" for hand in bad] + [f"note: {note}" for note in notes]:
        print(printable(line), file=sys.stderr)
    if more := len(players) - len(listed):
        text += f"\n\nand {more:,} player(s) with no more hands: see --min-hands and --player"
    report = {**figures, "skipped": bad, "notes": notes}
    print(json.dumps(report) if args.json else text or "No hand was finished.")
    if args.save:
        estimator.save(args.save)
    if args.csv:
        write_csv(result, log.names, args.csv, players)
    if args.plot:
        draw(result, log.names, args.plot, listed)
