"""From players' scores to actions, for one module or a whole population of them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from spsa_torch.optim import call_population
from spsa_torch.players import Searcher, TwoStage


class Population(NamedTuple):
    """One module under P parameter vectors. Vector p plays the p-th of P equal runs of games."""

    module: nn.Module
    vectors: Tensor


Player = nn.Module | Population


def map_observation(function: Callable[[Tensor], Tensor], observation: Any) -> Any:
    """Apply a function to a tensor, or to each field of a named tuple of them."""
    if isinstance(observation, Tensor):
        return function(observation)
    return type(observation)(*map(function, observation))


def _best_legal(module: nn.Module, scores: Any, legal: Tensor) -> Tensor:
    if not isinstance(scores, Tensor) or scores.shape != legal.shape:
        got = list(scores.shape[legal.ndim - 2 :]) if isinstance(scores, Tensor) else type(scores)
        name, wanted = type(module).__name__, list(legal.shape[-2:])
        raise ValueError(f"{name} must return a score for each action, {wanted}, but gave {got}")
    # Finite scores keep a legal action above the illegal ones, whatever the player returned.
    return torch.where(legal, scores.float().nan_to_num(), -torch.inf).max(-1).indices


def decide(module: nn.Module, observation: Any, legal: Tensor) -> Tensor:
    """The legal action [B] that the module scores highest."""
    if isinstance(module, Searcher):
        return module.choose(observation)
    return _best_legal(module, module(observation), legal)


def decide_together(
    population: Population, observation: Any, legal: Tensor, rows: Tensor
) -> Tensor:
    """Actions [P, n]: member p answers the rows `rows[p]` of the observation."""

    def by_member(field: Tensor) -> Tensor:
        return field.index_select(0, rows.flatten()).unflatten(0, rows.shape)

    module = population.module
    if isinstance(module, Searcher):
        asked = map_observation(lambda field: field.index_select(0, rows.flatten()), observation)
        vectors = population.vectors.repeat_interleave(rows.shape[1], 0)
        return module.choose(asked, vectors).view(rows.shape)
    if isinstance(module, TwoStage) and type(module).forward is TwoStage.forward:
        module, observation = module.head, module.features(observation)
    inputs = map_observation(by_member, observation)
    scores = call_population(module, population.vectors, inputs, batched=True)
    return _best_legal(population.module, scores, by_member(legal))
