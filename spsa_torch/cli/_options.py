"""Options that several poker commands share."""

import argparse
from typing import Any

PLAYER_HELP = "a player.pt, a run's folder, or a built-in name such as mcraise or always_call"


def add_table_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--players", type=int, default=2, help="seats at the table (default 2)")
    parser.add_argument("--samples", type=int, default=64, help="Monte-Carlo samples (default 64)")
    parser.add_argument(
        "--trust",
        action="append",
        default=[],
        metavar="CLASS",
        help="let a saved player import this class of yours, such as my_module.MyPlayer",
    )


def add_match_options(parser: argparse.ArgumentParser) -> None:
    add_table_options(parser)
    parser.add_argument("--games", type=int, default=20_000, help="default 20000")
    parser.add_argument("--seed", type=int, default=0, help="default 0")
    parser.add_argument("--device", default="auto", help="default auto")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def table_and_players(args: argparse.Namespace, sources: list[str]) -> tuple[Any, list[Any]]:
    """The environment that the options describe, and the players loaded for it."""
    from spsa_torch.envs import OmahaHiLo
    from spsa_torch.experiment.saved_players import load_player

    env = OmahaHiLo(args.players, args.samples)
    return env, [load_player(source, args.trust, OmahaHiLo.__name__) for source in sources]
