"""Say how many games it takes to choose among settings, and whether uniform sampling will do."""

import argparse
import json
from typing import Any


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--delta", type=float, required=True, help="the gain worth finding")
    parser.add_argument("--arms", type=int, default=1, help="settings to try (default 1)")
    parser.add_argument(
        "--sigma", type=float, default=0.5, help="a payoff's standard deviation (default 0.5)"
    )
    parser.add_argument("--risk", type=float, default=0.05, help="default 0.05")
    parser.add_argument("--budget", type=int, help="the games that you can afford in all")
    parser.add_argument(
        "--bound",
        type=float,
        help="the largest gain or loss: adds Hoeffding's and Bernstein's sizes",
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def run(args: argparse.Namespace) -> None:
    from spsa_torch import stats

    question = args.arms, args.delta, args.sigma, args.risk
    each = stats.games_per_arm(*question)
    result: dict[str, Any] = {"games_per_arm": each, "games": each * args.arms}
    lines = [
        f"{each:,} games an arm, {each * args.arms:,} in all, put every mean within "
        f"{args.delta:g} at a risk of {args.risk:g}."
    ]
    if args.bound is not None:
        risk = args.risk / args.arms
        result["bernstein"] = stats.bernstein_games(args.delta, args.bound, args.sigma, risk)
        result["hoeffding"] = stats.hoeffding_games(args.delta, args.bound, risk)
        lines.append(
            "Without the normal approximation: {bernstein:,} an arm by Bernstein's inequality, "
            "{hoeffding:,} by Hoeffding's.".format(**result)
        )
    if args.budget is not None:
        plan = stats.plan(*question, budget=args.budget)
        result["uniform_suffices"] = plan.uniform_suffices
        result["budget"] = {"delta": plan.delta, "risk": plan.risk, "arms": plan.arms}
        advice = "will do" if plan.uniform_suffices else "will not do: try UCB or a race"
        lines.append(
            f"{args.budget:,} games resolve {plan.delta:.3g}, or cover {plan.arms:,} arms. "
            f"Uniform sampling {advice}."
        )
    print(json.dumps(result) if args.json else "\n".join(lines))
