"""How a player acts: one call for any module, alone or as a population."""

import inspect
from collections.abc import Callable
from functools import cache
from itertools import takewhile
from typing import Any, NamedTuple, TypeGuard

import torch
from torch import Tensor, nn

from spsa_torch.envs.observations import as_numbers
from spsa_torch.optim import call_population
from spsa_torch.players.policies import Policy
from spsa_torch.players.searcher import Searcher
from spsa_torch.players.two_stage import TwoStage


class Population(NamedTuple):
    """One module under P parameter vectors. Vector p plays the p-th of P equal runs of games."""

    module: nn.Module
    vectors: Tensor


Player = nn.Module | Population


def module_of(player: Player) -> nn.Module:
    return player.module if isinstance(player, Population) else player


def map_observation(function: Callable[[Tensor], Tensor], observation: Any) -> Any:
    """Apply a function to a tensor, or to each field of a named tuple of them."""
    if isinstance(observation, Tensor):
        return function(observation)
    return type(observation)(*map(function, observation))


class Situation(NamedTuple):
    """A batch of decisions. A module is given the last three if its `forward` names them."""

    observation: Any
    legal: Tensor | None  # bool [B, actions]; None where actions are continuous
    noise: Tensor | None = None  # uniform in [0, 1): [B], or one for each number of an action
    memory: Tensor | None = None  # [B, memory_size], as the module left it at its last turn

    def map(self, function: Callable[[Tensor], Tensor]) -> "Situation":
        return Situation(*(x if x is None else map_observation(function, x) for x in self))


@cache
def _named_after_the_observation(forward: Callable[..., Any]) -> tuple[str, ...]:
    def is_ours(one: inspect.Parameter) -> bool:
        unset = one.default is one.empty or one.default is None
        return one.name in Situation._fields and one.kind is one.POSITIONAL_OR_KEYWORD and unset

    rest = list(inspect.signature(forward).parameters.values())[2:]
    return tuple(one.name for one in takewhile(is_ours, rest))


def is_policy(module: nn.Module) -> TypeGuard[Policy]:
    """Whether a population of these can do without `torch.vmap`, which is slow to enter."""
    return type(module).forward is Policy.forward


def wants(module: nn.Module) -> tuple[str, ...]:
    """What a module takes after the observation."""
    if is_policy(module):
        return module.takes
    forward = inspect.getattr_static(type(module), "forward")
    return _named_after_the_observation(forward) if inspect.isfunction(forward) else ()


def memory_size(module: nn.Module) -> int:
    """How many numbers a module carries from one of its turns to the next."""
    if "memory" not in wants(module):
        return 0
    if not isinstance(size := getattr(module, "memory_size", None), int):
        raise ValueError(f"{type(module).__name__} takes a memory, so it needs a memory_size")
    return size


def scores(module: nn.Module, situation: Situation) -> tuple[Any, Tensor | None]:
    """What a module returns, and its next memory."""
    extras = {name: getattr(situation, name) for name in wants(module)}
    outputs = module(situation.observation, **extras)
    return (outputs, None) if situation.memory is None else outputs


def _population_scores(
    population: Population, situation: Situation, by_member: Callable[[Tensor], Tensor]
) -> tuple[Any, Tensor | None]:
    module, observation = population.module, situation.observation
    if is_policy(module):
        seen = situation._replace(observation=as_numbers(observation)).map(by_member)
        return module.respond(module.weights(population.vectors), *seen)
    if isinstance(module, TwoStage) and type(module).forward is TwoStage.forward:
        module, observation = module.head, module.features(observation)
    extras = (getattr(situation, name) for name in wants(population.module))
    inputs = (x if x is None else map_observation(by_member, x) for x in (observation, *extras))
    outputs = call_population(module, population.vectors, *inputs, batched=True)
    return (outputs, None) if situation.memory is None else outputs


def _best_legal(outputs: Any, legal: Tensor) -> Tensor:
    if not isinstance(outputs, Tensor) or outputs.shape != legal.shape:
        is_tensor = isinstance(outputs, Tensor)
        got = list(outputs.shape[legal.ndim - 2 :]) if is_tensor else type(outputs)
        wanted = list(legal.shape[-2:])
        raise ValueError(f"it must return a score for each action, {wanted}, but gave {got}")
    # Finite scores keep a legal action above the illegal ones, whatever the player returned.
    return torch.where(legal, outputs.float().nan_to_num(), -torch.inf).max(-1).indices


def act(
    player: Player, situation: Situation, rows: Tensor | int | None = None
) -> tuple[Tensor, Tensor | None]:
    """The actions, and the player's next memory.

    A discrete action is the legal one that the player scores highest; a continuous one is what it
    returns. Member p of a population answers the rows `rows[p]`, and the results are [P, n, ...].
    The number P in place of `rows` gives members equal runs of the rows, without a copy.
    """
    legal = situation.legal
    if isinstance(player, Population):
        assert rows is not None
        members = rows if isinstance(rows, int) else len(rows)

        def by_member(field: Tensor) -> Tensor:
            chosen = field if isinstance(rows, int) else field.index_select(0, rows.flatten())
            return chosen.unflatten(0, (members, -1))

        if isinstance(player.module, Searcher):
            asked = map_observation(lambda x: by_member(x).flatten(0, 1), situation.observation)
            vectors = player.vectors.repeat_interleave(len(asked[0]) // members, 0)
            return player.module.choose(asked, vectors).view(members, -1), None
        outputs, memory = _population_scores(player, situation, by_member)
        legal = None if legal is None else by_member(legal)
    elif isinstance(player, Searcher):
        return player.choose(situation.observation), None
    else:
        outputs, memory = scores(player, situation)
    return outputs.float().nan_to_num() if legal is None else _best_legal(outputs, legal), memory


def decide(module: nn.Module, observation: Any, legal: Tensor) -> Tensor:
    """The legal action [B] that a module without noise or memory scores highest."""
    return act(module, Situation(observation, legal))[0]


def decide_together(
    population: Population, observation: Any, legal: Tensor, rows: Tensor
) -> Tensor:
    """`decide` for a population: [P, n]."""
    return act(population, Situation(observation, legal), rows)[0]
