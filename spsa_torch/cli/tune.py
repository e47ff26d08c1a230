"""Tune the parameters of any command that prints a score, or of a UCI chess engine."""

import argparse
import json
import shlex
from dataclasses import fields
from typing import Any

_SHOWN = 20  # parameters, in the summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("params", nargs="?", metavar="PARAMS", help="a fishtest, OpenBench or weather-factory list")
    add("--evaluations", "--games", type=int, metavar="N", help="runs or games in all (1000)")
    add("--verify", type=int, metavar="N", help="those kept for the verification (a tenth)")
    add("--method", help="rspsa (the default), classic, or a bandit: uniform, ucb, ucb_v, race")
    add("--batch", type=int, metavar="PAIRS", help="pairs in a step (2 to 32, by --evaluations)")
    add("--arms", type=int, help="settings that a bandit chooses among (49)")
    add("--timeout", type=float, metavar="SECONDS", help="for a run, or for an answer (60)")
    add("--seed", type=int, help="default 0")
    add("--out", metavar="DIR", help="the run's folder (a new one under runs/)")
    add("--resume", metavar="DIR", help="continue the run in this folder")
    add("--json", action="store_true", help="print the result as JSON")
    add("--no-progress", dest="progress", action="store_false", help="hide the progress bar")

    add = parser.add_argument_group("a command").add_argument
    add("--command", help="such as 'prog {x} {seed}'; its last line of output is the score")
    add("--minimize", action="store_true", default=None, help="lower scores are better")

    add = parser.add_argument_group("a chess engine").add_argument
    add("--engine", help="the program, with any arguments")
    add("--book", help="an EPD or PGN file (six random plies)")
    add("--depth", type=int, help="for each move")
    add("--nodes", type=int, help="for each move")
    add("--tc", metavar="SECONDS[+INCREMENT]", help="a clock, such as 10+0.1")
    add("--option", action="append", metavar="NAME=VALUE", help="a fixed option; may be repeated")

    add = parser.add_argument_group("where it runs").add_argument
    add("--workers", type=int, help="runs or games at once on this machine (its CPUs)")
    add("--executor", choices=["local", "ray"], default="local")
    add("--address", help="of a Ray cluster")


def _verdict(result: dict[str, Any]) -> str:
    if result["score"] is None:
        return "nothing: too few of the verification's pairs gave a result"
    gain, margin = result["score"], result["ci95"]
    amount = f"{gain:+.4g} ± {margin:.2g} better (95%) in {result['games']:,} fresh runs"
    if "elo" in result:
        elo = f"{result['elo']:+.1f} ± {result['elo_ci95']:.1f} Elo"
        amount = f"{elo} (95%) in {result['games']:,} games from unseen openings"
    if abs(gain) <= margin:
        return f"{amount}: no clear difference from the start"
    return f"{amount}: " + ("beats the start" if gain > 0 else "WORSE than the start; keep that")


def _summary(result: dict[str, Any], folder: Any) -> str:
    values, start = result["parameters"], result["start"]
    width = max(map(len, values))
    lines = [f"{name:{width}}  {start[name]:g} -> {values[name]:.6g}" for name in values][:_SHOWN]
    if len(values) > _SHOWN:
        lines.append(f"and {len(values) - _SHOWN} more")
    lines += ["", f"Verified {_verdict(result)}"]
    if failures := result["failures"]:
        counts = ", ".join(f"{kind}: {count}" for kind, count in failures.items())
        lines.append(f"Failed   {counts}; not counted as play, see {folder / 'failures.jsonl'}")
    lines += [
        f"Tuned    {folder / result['tuned_file']}",
        f"Paths    {folder / 'paths.png'}",
        f"View     tensorboard --logdir {shlex.quote(str(folder))}",
    ]
    return "\n".join(lines)


def run(args: argparse.Namespace) -> None:
    from spsa_torch.tuning.job import Job, executor_node, resumed_settings
    from spsa_torch.tuning.tuner import Tuner

    given = {one.name: getattr(args, one.name) for one in fields(Job)}
    given = {name: value for name, value in given.items() if value is not None}
    executor = executor_node(args.executor, args.workers, args.address)
    if args.resume is not None:
        if given:
            kept = next(iter(given))
            raise ValueError(f"a resumed run keeps its {kept}; only where it runs can change")
        settings = resumed_settings(args.resume, executor, args.progress)
    elif args.params is None:
        raise ValueError("name a parameter list, or a run to --resume")
    else:
        settings = Job(**given).settings(executor, args.progress)
    tuner = Tuner(settings)
    result, folder = tuner.run(), tuner.folder.path
    print(json.dumps({**result, "folder": str(folder)}) if args.json else _summary(result, folder))
