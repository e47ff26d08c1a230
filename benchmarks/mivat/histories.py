"""Simulated no-limit cash games, written down as one player's poker client would."""

from collections.abc import Iterator
from typing import NamedTuple

import torch

from spsa_torch.arena.rollout import Turn, play
from spsa_torch.envs.cards.betting import FOLD, RAISE, at_seat
from spsa_torch.envs.cards.deck import BOARD_SIZES, format_cards
from spsa_torch.envs.holdem import NoLimitHoldem
from spsa_torch.envs.randomness import scenario_seeds
from spsa_torch.players.holdem import HoldemPlayer

STACKS = (60, 100, 40, 100, 150, 30)  # big blinds, by seat
_STREETS = ("", "FLOP", "TURN", "RIVER")


class Hand(NamedTuple):
    """Amounts are in cents, at blinds of 50 and 100."""

    number: int
    hero: int  # a seat
    holes: list[list[int]]
    board: list[int]
    moves: list[list[int]]  # seat, street, action, chips put in
    paid: list[int]  # without a bet that nobody called
    won: list[int]  # after the rake


def simulate(seats: int, count: int, stream: int, moves: bool = True) -> Iterator[Hand]:
    """The hero takes each seat in turn, and the house takes 5% of a pot, up to 3 big blinds."""
    env = NoLimitHoldem(seats, STACKS[:seats])
    calm = 0.025 * seats  # made for limit, the player would else be all-in in most hands
    players = [HoldemPlayer(-0.08, -calm), HoldemPlayer(-0.03, 0.01 - calm)]
    for games in torch.arange(count).split(4000):
        state = env.init(scenario_seeds(0, stream, len(games), int(games[0])))
        paid = state.betting.committed.clone()
        logs: list[list[list[int]]] = [[] for _ in games]

        def note(turn: Turn, paid: torch.Tensor = paid, logs: list[list[list[int]]] = logs) -> None:
            before, after = turn.state.betting, env.step(turn.state, turn.actions).betting
            paid[turn.games[turn.live]] = after.committed[turn.live]
            put_in = at_seat(after.committed - before.committed, before.to_act)
            rows = [turn.games, before.to_act, before.street, turn.actions, put_in]
            for game, *move in torch.stack(rows, 1)[turn.live].tolist() if moves else ():
                logs[game].append(move)

        seating = (games[:, None] % seats != torch.arange(seats)).long()
        payoffs = play(env, state, players, seating, note).double() * 100
        paid = paid.minimum(paid.topk(2).values[:, 1:])
        kept = 1 - (300 / paid.sum(1, keepdim=True)).clamp(max=0.05)
        won = ((payoffs + paid) * kept + 0.01).long()
        columns = (games, games % seats, state.deals.holes, state.deals.board)
        yield from map(Hand, *(x.tolist() for x in columns), logs, paid.tolist(), won.tolist())


def _names(hand: Hand, crowd: int) -> list[str]:
    return [
        "Hero" if seat == hand.hero else f"Rival {(hand.number // 50 + seat) % crowd}"
        for seat in range(len(hand.holes))
    ]


def as_history(hand: Hand, all_ins_shown: bool = True, crowd: int = 1000) -> str:
    """In PokerStars' form. Whoever loses a showdown mucks, unless all-ins must be shown."""
    seats, names = len(hand.holes), _names(hand, crowd)

    def money(cents: int) -> str:
        return f"${cents / 100:.2f}"

    def cards(some: list[int]) -> str:
        return f"[{format_cards(some, ' ')}]"

    small, big = (1, 0) if seats == 2 else (0, 1)
    lines = [
        f"PokerStars Hand #{hand.number}:  Hold'em No Limit ($0.50/$1 USD) - 2024/01/01 0:00:00 ET",
        f"Table 'Sim' {seats}-max Seat #{seats} is the button",
        *(f"Seat {i + 1}: {names[i]} (${STACKS[i]} in chips)" for i in range(seats)),
        f"{names[small]}: posts small blind $0.50",
        f"{names[big]}: posts big blind $1",
        "*** HOLE CARDS ***",
        f"Dealt to Hero {cards(hand.holes[hand.hero])}",
    ]
    left = sorted(set(range(seats)) - {seat for seat, _, kind, _ in hand.moves if kind == FOLD})
    last, bets = hand.moves[-1][1], [50 * (i == small) + 100 * (i == big) for i in range(seats)]
    for street in range(4 if len(left) > 1 else last + 1):
        if street:
            bets, seen = [0] * seats, BOARD_SIZES[street - 1]
            new = cards(hand.board[seen : BOARD_SIZES[street]])
            lines.append(
                f"*** {_STREETS[street]} *** {(cards(hand.board[:seen]) + ' ') * bool(seen)}{new}"
            )
        for seat, _, kind, put_in in (move for move in hand.moves if move[1] == street):
            level = max(bets)
            bets[seat] += put_in
            said = "folds" if kind == FOLD else f"calls {money(put_in)}" if put_in else "checks"
            if kind >= RAISE:
                said = f"raises {money(bets[seat] - level)} to" if level else "bets"
                said += f" {money(bets[seat])}"
            lines.append(f"{names[seat]}: {said}")
        if uncalled := max(bets) - sorted(bets)[-2]:
            lines.append(
                f"Uncalled bet ({money(uncalled)}) returned to {names[bets.index(max(bets))]}"
            )
    for seat in left if len(left) > 1 else ():
        shows = hand.won[seat] or (last < 3 and all_ins_shown)
        lines.append(
            f"{names[seat]}: " + (f"shows {cards(hand.holes[seat])}" if shows else "mucks hand")
        )
    lines += [
        f"{names[i]} collected {money(won)} from pot" for i, won in enumerate(hand.won) if won
    ]
    pot = sum(hand.paid)
    lines += ["*** SUMMARY ***", f"Total pot {money(pot)} | Rake {money(pot - sum(hand.won))}"]
    for seat, won in enumerate(hand.won):
        lines.append(
            f"Seat {seat + 1}: {names[seat]} " + (f"won ({money(won)})" if won else "lost")
        )
    return "\n".join(lines) + "\n\n\n"


def as_phh(hand: Hand) -> str:
    """With every card known, as a section of a .phhs file."""
    seats = len(hand.holes)
    actions = [f"d dh p{i + 1} {format_cards(hole)}" for i, hole in enumerate(hand.holes)]
    showdown = sum(kind == FOLD for _, _, kind, _ in hand.moves) < seats - 1
    blinds = [50, 100, *[0] * (seats - 2)]
    bets = blinds[:: -1 if seats == 2 else 1]
    for street in range(4 if showdown else hand.moves[-1][1] + 1):
        if street:
            bets, new = [0] * seats, hand.board[BOARD_SIZES[street - 1] : BOARD_SIZES[street]]
            actions.append(f"d db {format_cards(new)}")
        for seat, _, kind, put_in in (move for move in hand.moves if move[1] == street):
            bets[seat] += put_in
            actions.append(f"p{seat + 1} " + ("f", "cc", f"cbr {bets[seat]}")[min(kind, RAISE)])
    fields = {
        "variant": "NT",
        "antes": [0] * seats,
        "blinds_or_straddles": blinds,
        "min_bet": 100,
        "starting_stacks": [100 * stack for stack in STACKS[:seats]],
        "actions": actions,
        "hand": hand.number,
        "players": _names(hand, 1000),
        "winnings": hand.won,
    }
    return f"[{hand.number}]\n" + "".join(f"{key} = {value!r}\n" for key, value in fields.items())
