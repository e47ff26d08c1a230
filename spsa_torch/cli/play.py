"""Play Omaha Hi-Lo in the terminal against a trained or built-in player."""

import argparse
import secrets

from spsa_torch.cli._options import PLAYER_HELP, add_table_options, table_and_players


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "opponent", nargs="?", default="all_rounder", help=f"{PLAYER_HELP} (default all_rounder)"
    )
    add_table_options(parser)
    parser.add_argument("--hands", type=int, help="stop after this many")
    parser.add_argument("--seed", type=int, help="repeats the deals")


def run(args: argparse.Namespace) -> None:
    from spsa_torch.experiment.terminal_poker import play_session

    if args.hands is not None and args.hands < 1:
        raise ValueError(f"--hands must be at least 1, got {args.hands}")
    env, (opponent,) = table_and_players(args, [args.opponent], poker_only=True)
    play_session(
        env, opponent, secrets.randbits(63) if args.seed is None else args.seed, args.hands
    )
