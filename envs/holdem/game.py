"""Texas hold'em, limit and no-limit, as batched environments. Payoffs are in big blinds."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from spsa_torch.envs.cards.betting import MOST_STAKED, RAISE, Betting, LimitRules, at_seat
from spsa_torch.envs.holdem.table import Holdem, HoldemState
from spsa_torch.envs.holdem.wagers import Wagers, post_blinds

MAX_STACK = 10_000
CHIPS = 100  # to a big blind, in no-limit


def _after(state: HoldemState, betting: Betting | Wagers, actions: Tensor) -> HoldemState:
    raised = ((actions == RAISE) & ~state.done).long()
    raises = state.raises.scatter_add(1, state.to_act[:, None], raised[:, None])
    return state._replace(betting=betting, raises=raises)


class LimitHoldem(Holdem):
    """Omaha's betting, which is also the ACPC's. Actions are FOLD, CALL and RAISE."""

    def __init__(self, players: int = 2) -> None:
        super().__init__(players)
        self.rules = LimitRules(players)
        self.max_steps = self.rules.max_steps

    def _start(self, hands: int, device: torch.device) -> Betting:
        return self.rules.start(hands, device)

    def _stack(self, state: HoldemState) -> Tensor:
        return MOST_STAKED - at_seat(state.betting.committed, state.to_act)

    def legal(self, state: HoldemState) -> Tensor:
        """bool [B, 3]."""
        assert isinstance(state.betting, Betting)
        return self.rules.legal(state.betting)

    def step(self, state: HoldemState, actions: Tensor) -> HoldemState:
        """Play one legal action in every unfinished game."""
        assert isinstance(state.betting, Betting)
        return _after(state, self.rules.step(state.betting, actions), actions)


class NoLimitHoldem(Holdem):
    """Actions are FOLD, CALL, a raise by each of `raises` times the pot once called, and all-in.

    `stacks` is in big blinds, one number for all or one for each seat. `bet` raises by any amount.
    """

    chips = CHIPS

    def __init__(
        self,
        players: int = 2,
        stacks: float | Sequence[float] = 200.0,
        raises: Sequence[float] = (0.5, 1.0),
    ) -> None:
        super().__init__(players)
        each = [stacks] * players if isinstance(stacks, int | float) else list(stacks)
        if len(each) != players or not all(1 <= stack <= MAX_STACK for stack in each):
            raise ValueError(
                f"stacks must be {players} amounts from 1 to {MAX_STACK}, got {stacks}"
            )
        if not all(0 < fraction < math.inf for fraction in raises):
            raise ValueError(f"raises must be positive fractions of the pot, got {raises}")
        self.stacks = [round(stack * CHIPS) for stack in each]
        self.raises = tuple(raises)
        level, most_raises = CHIPS, players  # one short all-in each, and the slowest climb
        while level < max(self.stacks):
            level += max(CHIPS, int(2 * level * min(self.raises, default=MAX_STACK)) - 1)
            most_raises += 1
        self.max_steps = 4 * players + most_raises * (players - 1)

    def _start(self, hands: int, device: torch.device) -> Wagers:
        limit = LimitRules(self.players).start(hands, device)  # for its blinds and its opener
        stacks = torch.tensor(self.stacks, device=device).expand(hands, -1)
        bet_sizes = torch.full((hands, 4), CHIPS, device=device)
        return post_blinds(stacks, (limit.committed * CHIPS).long(), bet_sizes, limit.to_act)

    def _stack(self, state: HoldemState) -> Tensor:
        assert isinstance(state.betting, Wagers)
        return at_seat(state.betting.stacks - state.betting.committed, state.to_act)

    def legal(self, state: HoldemState) -> Tensor:
        """bool [B, 3 + len(raises)]."""
        assert isinstance(state.betting, Wagers)
        legal = state.betting.legal()
        return torch.cat([legal, legal[:, RAISE:].expand(-1, len(self.raises))], dim=1)

    def step(self, state: HoldemState, actions: Tensor) -> HoldemState:
        """Play one legal action in every unfinished game."""
        betting = state.betting
        pot = betting.committed.sum(1) + betting.owed
        raise_to = torch.full_like(pot, MAX_STACK * CHIPS)
        for action, fraction in enumerate(self.raises, RAISE):
            raise_to = raise_to.where(actions != action, betting.level + (pot * fraction).long())
        return self.bet(state, actions.clamp(max=RAISE), raise_to / CHIPS)

    def bet(self, state: HoldemState, actions: Tensor, raise_to: Tensor) -> HoldemState:
        """FOLD, CALL, or RAISE to the legal total for the hand that is nearest to `raise_to`."""
        assert isinstance(state.betting, Wagers)
        chips = (raise_to.clamp(0, MAX_STACK) * CHIPS).round().long()
        chips = chips.clamp(*state.betting.raise_range())
        return _after(state, state.betting.step(actions, chips), actions)
