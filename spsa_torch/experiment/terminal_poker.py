"""A person at the table."""

from contextlib import suppress

import torch
from torch import nn

from spsa_torch.envs.poker import CALL, FOLD, RAISE, Observation, OmahaHiLo, format_cards
from spsa_torch.envs.poker.betting import RIVER
from spsa_torch.envs.poker.omaha import OmahaState
from spsa_torch.envs.randomness import scenario_seeds
from spsa_torch.experiment.deciding import decide

_STREETS = ("Pre-flop", "Flop", "Turn", "River")
_WORDS = {"fold": FOLD, "call": CALL, "check": CALL, "k": CALL, "raise": RAISE, "bet": RAISE}


def _moves(seen: Observation) -> dict[int, tuple[str, str]]:
    """The verb and the amount of each legal action."""
    owed, size = seen.to_call.item(), seen.bet_size.item()
    moves = {
        FOLD: ("fold", ""),
        CALL: ("call", f" {owed:g}") if owed else ("check", ""),
        RAISE: ("raise" if seen.bets.item() else "bet", f" {size:g}"),
    }
    return {action: move for action, move in moves.items() if seen.legal[0, action]}


def _ask(seen: Observation) -> int:
    """Raises EOFError when the person leaves."""
    moves = _moves(seen)
    offer = ", ".join(f"[{verb[0]}]{verb[1:]}{amount}" for verb, amount in moves.values())
    while True:
        answer = input(f"  Pot {seen.pot.item():g}. {offer}, [q]uit: ").strip().lower()
        if answer and "quit".startswith(answer):
            raise EOFError
        for word, action in _WORDS.items():
            if answer and word.startswith(answer) and action in moves:
                return action
        print("  That is not one of the choices.")


def _show_down(state: OmahaState, names: list[str]) -> None:
    seats = [seat for seat in range(len(names)) if int(state.betting.active) >> seat & 1]
    if len(seats) < 2:
        return
    deals = state.deals
    print(f"Showdown: {format_cards(deals.boards[0, RIVER].tolist(), ' ')}")
    for seat in seats:
        halves = {"best high": deals.high[0], "best low": deals.low[0]}
        won = [half for half, values in halves.items() if 0 < values[seat] == values[seats].max()]
        cards = format_cards(deals.holes[0, seat].tolist(), " ")
        print(f"  {names[seat]}: {cards}  {', '.join(won)}".rstrip())


def _play_hand(env: OmahaHiLo, opponent: nn.Module, state: OmahaState, own_seat: int) -> float:
    names = [f"Seat {seat + 1}" if env.players > 2 else "Opponent" for seat in range(env.players)]
    names[own_seat] = "You"
    hole = format_cards(sorted(state.deals.holes[0, own_seat].tolist(), reverse=True), " ")
    street = None
    while not state.done:
        seen, seat = env.observe(state), int(state.to_act)
        if street != int(seen.street):
            street = int(seen.street)
            board = format_cards(seen.board[0].tolist(), " ")
            print(f"{_STREETS[street]}: {board + '; ' if board else ''}you hold {hole}")
        action = _ask(seen) if seat == own_seat else int(decide(opponent, seen, seen.legal))
        print(f"  {names[seat]}: {''.join(_moves(seen)[action])}")
        state = env.step(state, torch.tensor([action]))
    _show_down(state, names)
    return env.payoffs(state)[0, own_seat].item()


@torch.no_grad()
def play_session(env: OmahaHiLo, opponent: nn.Module, seed: int, hands: int | None = None) -> None:
    """Deal until the person quits, moving them one seat on after each hand."""
    print("Omaha Hi-Lo: use two of your cards and three of the board. Blinds are 0.5 and 1.")
    total, played = 0.0, 0
    with suppress(EOFError, KeyboardInterrupt):
        while played != hands:
            seat = (-1 - played) % env.players
            state = env.init(scenario_seeds(seed, 0, 1, start=played))
            place = "the button" if seat == env.players - 1 else f"seat {seat + 1}"
            print(f"\nHand {played + 1}. You have {place}.")
            won = _play_hand(env, opponent, state, seat)
            total, played = total + won, played + 1
            print(f"This hand {won:+.2f}, in all {total:+.2f}")
    print(f"\n{total:+.2f} small bets in {played} finished hand{'s' * (played != 1)}.")
