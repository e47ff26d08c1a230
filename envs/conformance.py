"""One test that every environment must pass, a user's own included."""

from math import inf
from typing import Any

import torch
from torch import Tensor

from spsa_torch.envs.actions import random_actions as random_actions
from spsa_torch.envs.actions import random_moves
from spsa_torch.envs.protocol import Env, Facts
from spsa_torch.envs.randomness import scenario_seeds


def _require(holds: Any, promise: str) -> None:
    if not holds:
        raise AssertionError(f"the environment breaks a promise: {promise}")


def _view(env: Env[Any], state: Any) -> list[Tensor]:
    """A copy of everything that the protocol shows of a state."""
    observation = env.observe(state)
    seen = [observation] if isinstance(observation, Tensor) else observation
    discrete = Facts.of(env).action_bounds is None
    legal = env.legal(state) if discrete else torch.ones_like(state.done)[:, None]
    shown = [state.done, state.to_act, legal, env.payoffs(state), *seen]
    return [tensor.clone() for tensor in shown]


def _same(first: list[Tensor], second: list[Tensor], rows: Any = slice(None)) -> bool:
    return all(torch.equal(a[rows], b) for a, b in zip(first, second, strict=True))


def check_env(env: Env[Any], games: int = 32, device: str = "cpu", zero_sum: bool = False) -> None:
    """Play random games, and raise an AssertionError that names the first promise broken."""
    facts = Facts.of(env)
    zero_sum, (low, high) = zero_sum or facts.zero_sum, facts.payoff_bounds or (-inf, inf)
    seeds = scenario_seeds(0, 0, games).to(device)
    action_seeds = scenario_seeds(0, 1, games).to(device)
    rows = torch.tensor([games - 1, 0, games // 2, 0], device=device)
    generator_before = torch.get_rng_state()
    state, few = env.init(seeds), env.init(seeds[rows])
    for step in range(env.max_steps + 1):
        before = _view(env, state)
        done, to_act, legal, payoffs = before[:4]
        _require(all(len(tensor) == games for tensor in before), "every tensor has a row a game")
        _require(payoffs.shape == (games, env.players), "payoffs are [games, players]")
        _require(((to_act >= 0) & (to_act < env.players)).all(), "to_act is a seat")
        _require(legal.any(1).all(), "every game has a legal action")
        _require(_same(before, _view(env, few), rows), "a game depends on its own seed alone")
        _require(_same(before, _view(env, state.select(rows)), rows), "select copies games")

        actions = random_moves(env, state, action_seeds, step)
        after, few = env.step(state, actions), env.step(few, actions[rows])
        _require(_same(before, _view(env, state)), "step leaves the old state as it was")
        frozen = [tensor[done] for tensor in _view(env, after)]
        _require(_same(before, frozen, done), "finished games stay as they are")
        if done.all():
            break
        state = after
    _require(done.all(), "games end within max_steps")
    _require(payoffs.dtype == torch.float32 and payoffs.isfinite().all(), "finite float32 payoffs")
    _require(((payoffs >= low) & (payoffs <= high)).all(), "payoffs lie within payoff_bounds")
    _require(not zero_sum or payoffs.sum(1).abs().max() < 1e-3, "payoffs sum to zero")
    _require(torch.equal(generator_before, torch.get_rng_state()), "no use of global randomness")
