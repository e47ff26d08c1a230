"""The luck in a player's own poker games: in the cards, and in moves that were drawn at random."""

from collections.abc import Sequence
from functools import partial

import torch
from torch import Tensor, nn

from spsa_torch.arena.deciding import map_observation
from spsa_torch.arena.rollout import Turn
from spsa_torch.arena.table import TableObjective
from spsa_torch.assessment.luck import Features, table_luck
from spsa_torch.assessment.recording import record
from spsa_torch.core.game import Luck
from spsa_torch.envs.cards.betting import FOLD, RAISE, seat_tables

_GAMES_AT_ONCE = 4096
_FEATURES = Features(degree=2, steep=False)  # a match has fewer deals to fit on than most logs


class MoveLuck:
    """Watches games, and sums how far the folds and raises made beat their probabilities.

    As in AIVAT, a player that has `probabilities(observation)` is one more source of chance.
    """

    def __init__(self, players: Sequence[nn.Module], own_seat: Tensor) -> None:
        self.players, self.own_seat = players, own_seat
        # [games * streets * (own move or a rival's), fold or raise, (1, pot, price of a call)]
        self.sums = torch.zeros(len(own_seat) * 4 * 2, 2, 3, device=own_seat.device)

    def __call__(self, turn: Turn) -> None:
        betting = turn.state.betting
        active = seat_tables(betting.committed.shape[1], turn.games.device).members[betting.active]
        matters = turn.live & active.gather(1, self.own_seat[turn.games, None])[:, 0]
        for number, player in enumerate(self.players):
            probabilities = getattr(player, "probabilities", None)
            rows = (matters & (turn.player == number)).nonzero()[:, 0]
            if probabilities is None or not len(rows):
                continue
            seen = map_observation(lambda field, rows=rows: field[rows], turn.observation)  # type: ignore[misc]
            chances, actions = probabilities(seen), turn.actions[rows]
            if not ((chances.sum(1) - 1).abs() < 1e-3).all() or (chances * ~seen.legal).any():
                name = type(player).__name__
                raise ValueError(f"{name}.probabilities must sum to 1 over the legal actions")
            surprise = torch.nn.functional.one_hot(actions, chances.shape[1]) - chances
            surprise = torch.stack([surprise[:, FOLD], surprise[:, RAISE:].sum(1)], dim=1)
            stakes = torch.stack([torch.ones_like(seen.pot), seen.pot, seen.to_call], dim=1)
            place = (turn.games[rows] * 4 + seen.street) * 2 + (number > 0)
            self.sums.index_add_(0, place, surprise[:, :, None] * stakes[:, None])

    def advantages(self, cards: Tensor) -> Tensor:
        """[games, d], from the player's card features on each street [games, 4, F]."""
        cards = torch.nn.functional.pad(cards - 0.5, (1, 0), value=1.0)
        return (self.sums.view(len(cards), 4, -1, 1) * cards[:, :, None]).flatten(1)


def table_games(
    table: TableObjective, player: nn.Module, seeds: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """For each seed: the player's payoff, its luck by the hand-made value, and its advantages.

    All three are means over the seed's seatings, so that the fit goes after the luck that
    antithetic deals leave.
    """
    players, seating = [player, *table.rivals()], table.seating(seeds)
    own, turns = seating == 0, table.games_per_seed
    deals = torch.arange(len(seeds), device=seeds.device).repeat_interleave(turns)
    moves = MoveLuck(players, own.byte().argmax(1))
    hands = record(
        table.env, table.env.init(seeds).select(deals), players, seating, moves, seeds[deals]
    )
    luck = table_luck(hands, _FEATURES)
    by_moves = moves.advantages(luck.dealt.transpose(1, 2)[own])
    advantages = torch.cat([luck.advantages()[own], by_moves], dim=1)
    payoffs, showdown, advantages = (
        values.unflatten(0, (-1, turns)).mean(1)
        for values in (hands.payoffs[own], luck.showdown[own], advantages)
    )
    return payoffs, showdown, advantages


def poker_luck(table: object) -> Luck | None:
    """`table_games` for an objective that plays whole hands."""
    if not isinstance(table, TableObjective) or table.opening_plies:
        return None
    games = min(_GAMES_AT_ONCE, table.max_games)
    return Luck(partial(table_games, table), max(games // table.games_per_seed, 1))
