"""Play two players against each other, and print what the first wins."""

import argparse
import json
from typing import Any

from spsa_torch.cli._options import PLAYER_HELP, add_match_options, games_to_play, table_and_players

_MOST_STAKED = 24  # small bets: four bets in each of two small and two big rounds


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
    # Stopping early rests on known bounds of a payoff, and a luck-adjusted one has none.
    method = parser.add_mutually_exclusive_group()
    method.add_argument(
        "--mivat",
        action="store_true",
        help="take the luck out of the score: a narrower interval from slower games",
    )
    method.add_argument(
        "--until-sure",
        action="store_true",
        help="stop as soon as it is sure who wins; --games is then the most to play",
    )


def run(args: argparse.Namespace) -> None:
    from spsa_torch.envs import LinesOfAction
    from spsa_torch.experiment.devices import pick_device
    from spsa_torch.experiment.match import play_match, play_until_sure
    from spsa_torch.stats import elo_of_score

    env, (player, opponent) = table_and_players(args, [args.player, args.opponent])
    options: dict[str, Any] = {"seed": args.seed, "antithetic": args.antithetic, "progress": True}
    options["device"], most = pick_device(args.device), games_to_play(args, env)
    result: dict[str, Any] = {"player": args.player, "opponent": args.opponent}
    if args.until_sure:
        bounds = getattr(env, "payoff_bounds", (-_MOST_STAKED, _MOST_STAKED * (env.players - 1)))
        sign, mean, low, high, games = play_until_sure(
            env, player, opponent, bounds, most, **options
        )
        result |= {"score": mean, "ci95": max(mean - low, high - mean), "games": games}
        result |= {"low": low, "high": high, "sign": sign}
        outcome = {1: f"{args.player} wins", -1: f"{args.player} loses", 0: "not sure"}[sign]
        text = (
            f"{mean:+.3f} {env.unit} (95%: {low:+.3f} to {high:+.3f}, {games:,} games): {outcome}"
        )
    else:
        score = play_match(env, player, opponent, most, mivat=args.mivat, **options)
        result |= {"score": score.mean, "ci95": score.ci95, "games": score.games}
        text = f"{score} {env.unit} (95%, {score.games:,} games)"
        if isinstance(env, LinesOfAction):
            elo, margin = elo_of_score((1 + score.mean) / 2, score.ci95 / 2)
            result |= {"elo": elo, "elo_ci95": margin}
            text += f", {elo:+.0f} ± {margin:.0f} Elo"
        if args.mivat:
            result["mivat"], text = True, f"{text}, luck-adjusted"
    result["unit"] = env.unit
    print(json.dumps(result) if args.json else f"{args.player} vs {args.opponent}: {text}")
