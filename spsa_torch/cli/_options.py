"""Options that several commands share."""

import argparse
from typing import Any

PLAYER_HELP = "a player.pt, a run's folder, or a built-in name such as mcraise or alpha_beta"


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
    parser.add_argument("--games", type=int, help="default 20000, or 1000 of Lines of Action")
    parser.add_argument("--seed", type=int, default=0, help="default 0")
    parser.add_argument("--device", default="auto", help="default auto")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def games_to_play(args: argparse.Namespace, env: Any) -> int:
    from spsa_torch.envs import LinesOfAction

    usual = 1000 if isinstance(env, LinesOfAction) else 20_000
    return usual if args.games is None else int(args.games)


def table_and_players(
    args: argparse.Namespace, sources: list[str], poker_only: bool = False
) -> tuple[Any, list[Any]]:
    """The game that the players play, as the options describe it, and the players."""
    from spsa_torch.envs import LinesOfAction, OmahaHiLo
    from spsa_torch.experiment.saved_players import game_of, load_player

    loa = game_of(sources[0]) == LinesOfAction.__name__ and not poker_only
    if loa and args.players != LinesOfAction.players:
        raise ValueError(f"Lines of Action has two players, not {args.players}")
    env = LinesOfAction() if loa else OmahaHiLo(args.players, args.samples)
    return env, [load_player(source, args.trust, type(env).__name__) for source in sources]
