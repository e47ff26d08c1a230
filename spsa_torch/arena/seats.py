"""The players of a batch of games: what they are shown, and who is to blame when one fails."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from spsa_torch.arena.deciding import (
    Player,
    Population,
    Situation,
    act,
    is_policy,
    memory_size,
    module_of,
    wants,
)
from spsa_torch.arena.few_games import MOST_WEIGHTS, FewGames
from spsa_torch.envs.protocol import Env, Facts
from spsa_torch.envs.randomness import uniform
from spsa_torch.players.searcher import Searcher

_NOISE_STREAM = 1002  # clear of the streams that games and tables use


def _members(player: Player, games: int, device: torch.device) -> Tensor:
    """The member that plays each game. Equal neighbours, as a bandit sends, count as one."""
    if not isinstance(player, Population):
        return torch.zeros(games, dtype=torch.int64, device=device)
    vectors = player.vectors
    differs = torch.nn.functional.pad((vectors[1:] != vectors[:-1]).any(1), (1, 0))
    first_equal = (torch.arange(len(vectors), device=device) * differs).cummax(0).values
    return first_equal.repeat_interleave(games // len(vectors))


class Seats:
    """Player 0 is the one that is trained or scored; the others are its opponents."""

    def __init__(self, env: Env[Any], players: Sequence[Player], seeds: Tensor) -> None:
        self.env, self.facts, self.players, self.seeds = env, Facts.of(env), players, seeds
        modules = [module_of(player) for player in players]
        self.noisy = any("noise" in wants(module) for module in modules)
        self.memory_sizes = [memory_size(module) for module in modules]
        self._members: dict[int, Tensor] = {}
        self._quick: tuple[Tensor | None, int, FewGames | None] = None, 0, None
        bounds = self.facts.action_bounds
        self.numbers = 0 if bounds is None else len(bounds[0])  # in a continuous action

    def situation(self, state: Any, games: Tensor | None, step: int) -> Situation:
        """`games` has a game that stands at each row; it is needed only if a player is `noisy`."""
        noise = None
        if self.noisy and games is not None:
            seeds, width = self.seeds.take(games)[:, None], max(self.numbers, 1)
            places = torch.arange(step * width, (step + 1) * width, device=games.device)
            noise = uniform(seeds, _NOISE_STREAM, places)
            noise = noise if self.numbers else noise[:, 0]
        legal = None if self.numbers else self.env.legal(state)
        return Situation(self.env.observe(state), legal, noise)

    def act(
        self, number: int, player: Player, situation: Situation, rows: Tensor | int | None = None
    ) -> tuple[Tensor, Tensor | None]:
        """`deciding.act` for this player, or for some of its members."""
        try:
            actions, memory = act(player, situation, rows)
            if self.numbers and actions.shape[1 + (rows is not None) :] != (self.numbers,):
                got = list(actions.shape[rows is not None :])
                raise ValueError(f"it must return shape [batch, {self.numbers}], got {got}")
        except Exception as error:
            who = f"the {'opponent' if number else 'player'} {type(module_of(player)).__name__}"
            reason = str(error) if isinstance(error, ValueError) else repr(error)
            raise ValueError(f"{who} failed in a game of {self.facts.name}: {reason}") from error
        return actions, memory

    def _few_games(self, number: int, games: Tensor) -> FewGames | None:
        """The quick way for this player, if it has one; kept while the same games go on."""
        if self._quick[0] is games and self._quick[1] == number:
            return self._quick[2]
        player, quick = self.players[number], None
        policy = module_of(player)
        few = is_policy(policy) and len(games) * policy.size <= MOST_WEIGHTS
        if few and is_policy(policy) and policy.env is self.env and not policy.stochastic:
            vectors = None
            if isinstance(player, Population):
                vectors = player.vectors[games // (len(self.seeds) // len(player.vectors))]
            quick = FewGames(policy, vectors)
        self._quick = games, number, quick
        return quick

    def answer(
        self, number: int, situation: Situation, rows: Tensor, games: Tensor
    ) -> tuple[Tensor, Tensor | None]:
        """A player's actions and memory in these games, which stand at these rows."""
        player = self.players[number]
        if self.facts.interpreted and (quick := self._few_games(number, games)):
            return quick(situation)
        if not isinstance(player, Population):
            return _taken(self.act(number, player, situation), rows)
        if number not in self._members:
            self._members[number] = _members(player, len(self.seeds), games.device)
        members = self._members[number].take(games)
        if isinstance(player.module, Searcher):  # too dear to pad, or to ask the same thing twice
            pairs, again = torch.stack([members, rows]).unique(dim=1, return_inverse=True)
            player = Population(player.module, player.vectors.index_select(0, pairs[0]))
            return self.act(number, player, situation, pairs[1, :, None])[0].take(again), None
        present, members, counts = members.unique_consecutive(
            return_inverse=True, return_counts=True
        )
        player = Population(player.module, player.vectors.index_select(0, present))
        width = int(counts.max())
        if width * len(present) == len(rows):
            return _flat(self.act(number, player, situation, rows.view(-1, width)))
        # Members are on turn in unequal numbers of games; each is padded with its neighbour's.
        first = counts.cumsum(0) - counts
        padded = (first[:, None] + torch.arange(width, device=rows.device)).clamp(max=len(rows) - 1)
        place = torch.arange(len(rows), device=rows.device) - first.take(members)
        answers = _flat(self.act(number, player, situation, rows.take(padded)))
        return _taken(answers, members * width + place)


def _flat(answers: tuple[Tensor, Tensor | None]) -> tuple[Tensor, Tensor | None]:
    actions, memory = answers
    return actions.flatten(0, 1), None if memory is None else memory.flatten(0, 1)


def _taken(answers: tuple[Tensor, Tensor | None], rows: Tensor) -> tuple[Tensor, Tensor | None]:
    actions, memory = answers
    return actions.index_select(0, rows), None if memory is None else memory.index_select(0, rows)
