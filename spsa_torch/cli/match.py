"""Play two Omaha Hi-Lo players against each other, and print what the first wins."""

import argparse
import json

from spsa_torch.cli._options import PLAYER_HELP, add_match_options, table_and_players


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("player", metavar="A", help=PLAYER_HELP)
    parser.add_argument("opponent", metavar="B", help="the same; B fills every other seat")
    add_match_options(parser)
    parser.add_argument(
        "--no-antithetic",
        dest="antithetic",
        action="store_false",
        help="play each deal once, and not from every seat",
    )


def run(args: argparse.Namespace) -> None:
    from spsa_torch.experiment.devices import pick_device
    from spsa_torch.experiment.match import play_match

    env, (player, opponent) = table_and_players(args, [args.player, args.opponent])
    score = play_match(
        env,
        player,
        opponent,
        args.games,
        seed=args.seed,
        antithetic=args.antithetic,
        device=pick_device(args.device),
        progress=True,
    )
    if args.json:
        result = {"score": score.mean, "ci95": score.ci95, "games": score.games, "unit": env.unit}
        print(json.dumps({"player": args.player, "opponent": args.opponent, **result}))
    else:
        print(f"{args.player} vs {args.opponent}: {score} {env.unit} (95%, {score.games:,} games)")
