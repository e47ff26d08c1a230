"""Texas hold'em, limit and no-limit."""

from typing import Any, ClassVar

from spsa_torch.envs.cards.betting import CALL, MOST_STAKED, RAISE
from spsa_torch.envs.cards.deck import format_cards
from spsa_torch.envs.holdem import LimitHoldem, NoLimitHoldem
from spsa_torch.envs.holdem.game import CHIPS
from spsa_torch.games.omaha import Poker
from spsa_torch.players.holdem import HoldemPlayer
from spsa_torch.players.poker.baselines import AlwaysCall, AlwaysFold, AlwaysRaise


class Holdem(Poker):
    rules = (LimitHoldem, NoLimitHoldem)
    players: ClassVar = {
        "holdem_player": HoldemPlayer,
        "always_call": AlwaysCall,
        "always_fold": AlwaysFold,
        "always_raise": AlwaysRaise,
    }
    opponent = "holdem_player"
    winnings = "big blinds"

    def __init__(self, env: LimitHoldem | NoLimitHoldem) -> None:
        super().__init__(env)
        most = max(env.stacks) / CHIPS if isinstance(env, NoLimitHoldem) else MOST_STAKED
        self.payoff_bounds = -most, most * (env.players - 1)

    def show(self, state: Any, seat: int) -> str:
        seen, holes = self.env.observe(state), state.deals.holes[int(state.deal)]
        board = format_cards(seen.board[0].tolist(), " ") or "none"
        text = f"Board {board}; you hold {format_cards(holes[seat].tolist(), ' ')}."
        if not state.done:
            return f"{text} Pot {seen.pot.item():g}, {seen.to_call.item():g} to call."
        still_in = [one for one in range(len(holes)) if int(state.betting.active) >> one & 1]
        shown = [f"seat {one + 1} {format_cards(holes[one].tolist(), ' ')}" for one in still_in]
        return f"{text} Showdown: {', '.join(shown)}." if len(shown) > 1 else text

    def action_name(self, state: Any, action: int) -> str:
        if action < RAISE:
            return "call" if action == CALL else "fold"
        if isinstance(self.env, LimitHoldem):
            return "raise"
        return [*(f"raise {size:g} pot" for size in self.env.raises), "all-in"][action - RAISE]
