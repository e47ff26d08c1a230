"""The rules against pokerkit and phevaluator."""

import random
from fractions import Fraction

import pytest
import torch
from phevaluator import evaluate_omaha_cards
from pokerkit import (
    Automation,
    BettingStructure,
    FixedLimitOmahaHoldemHighLowSplitEightOrBetter,
    OmahaEightOrBetterLowHand,
)

from spsa_torch.envs import OmahaHiLo, omaha_shares
from spsa_torch.envs.poker import CALL, FOLD, RAISE, format_cards, parse_cards
from spsa_torch.envs.poker.showdown import rank_hands

TABLES = [2, 3, 6, 10]
AUTOMATIC = (
    Automation.ANTE_POSTING,
    Automation.BET_COLLECTION,
    Automation.BLIND_OR_STRADDLE_POSTING,
    Automation.HOLE_CARDS_SHOWING_OR_MUCKING,
    Automation.HAND_KILLING,
    Automation.CHIPS_PUSHING,
    Automation.CHIPS_PULLING,
)


class Oracle(FixedLimitOmahaHoldemHighLowSplitEightOrBetter):
    """pokerkit's class is pot-limit until these are set."""

    betting_structure = BettingStructure.FIXED_LIMIT
    max_completion_betting_or_raising_count = 4


def random_deals(count, players, deck=range(52)):
    rng = random.Random(players)
    cards = torch.tensor([rng.sample(deck, 5 + 4 * players) for _ in range(count)])
    return cards[:, 5:].reshape(count, players, 4), cards[:, :5]


# The short decks are rich in quads, wheels and straight flushes.
DECKS = [range(52), [*range(20), *range(48, 52)], [card for card in range(52) if card % 4 < 2]]


@pytest.mark.parametrize("deck", DECKS)
def test_high_values_are_phevaluators(deck):
    holes, boards = random_deals(5000, 3, deck)
    expected = [
        [7463 - evaluate_omaha_cards(*board, *hole) for hole in hands]
        for hands, board in zip(holes.tolist(), boards.tolist(), strict=True)
    ]
    assert rank_hands(holes, boards)[0].tolist() == expected


def test_lows_order_as_pokerkits():
    holes, boards = random_deals(150, 2, [*range(32), *range(48, 52)])
    for hands, board, values in zip(holes, boards, rank_hands(holes, boards)[1], strict=True):
        first, second = (
            OmahaEightOrBetterLowHand.from_game_or_none(
                format_cards(hole), format_cards(board.tolist())
            )
            for hole in hands.tolist()
        )
        assert (values > 0).tolist() == [first is not None, second is not None]
        if first and second:
            assert (values[0] > values[1], values[0] == values[1]) == (
                first > second,
                first == second,
            )


@pytest.mark.parametrize("players", TABLES)
def test_hands_play_out_as_in_pokerkit(players):
    hands, env, rng = 120 // players, OmahaHiLo(players, samples=1), random.Random(0)
    holes, boards = random_deals(hands, players)
    state = env.from_cards(holes, boards, torch.arange(hands))
    oracles, half = [], Fraction(1, 2)
    for hand in holes.tolist():
        oracles.append(
            Oracle.create_state(AUTOMATIC, True, 0, (half, 2 * half), 1, 2, 200 * half, players)
        )
        for hole in hand:
            oracles[-1].deal_hole(format_cards(hole))

    while not state.done.all():
        seen, actions = env.observe(state), torch.full((hands,), CALL)
        for game, oracle in enumerate(oracles):
            assert oracle.status != state.done[game]
            if not oracle.status:
                continue
            if oracle.can_burn_card("??"):
                oracle.burn_card("??")
                dealt = boards[game, len(oracle.board_cards) : oracle.street_index + 2]
                oracle.deal_board(format_cards(dealt.tolist()))
            assert state.to_act[game] == oracle.actor_index
            assert seen.street[game] == oracle.street_index
            assert seen.to_call[game].item() == oracle.checking_or_calling_amount
            assert seen.pot[game].item() == oracle.total_pot_amount
            # pokerkit does not count the big blind as the first of the four bets.
            capped = oracle.street_index == 0 and max(oracle.bets) == 4
            legal = [oracle.can_fold(), True, oracle.can_complete_bet_or_raise_to() and not capped]
            assert seen.legal[game].tolist() == legal
            weights = [weight * open_ for weight, open_ in zip((1, 7, 4), legal, strict=True)]
            actions[game] = action = rng.choices([FOLD, CALL, RAISE], weights)[0]
            (oracle.fold, oracle.check_or_call, oracle.complete_bet_or_raise_to)[action]()
        state = env.step(state, actions)

    expected = torch.tensor([[float(payoff) for payoff in oracle.payoffs] for oracle in oracles])
    torch.testing.assert_close(env.payoffs(state), expected, atol=1e-4, rtol=0)
    assert env.payoffs(state).sum(1).abs().max() < 1e-4


@pytest.mark.parametrize(
    ("hands", "board", "shares"),
    [
        ("As2sKdKh Ad2dQcJc", "3c4h8sKc9d", [0.75, 0.25]),  # quartered
        ("AsKdQhJc TcTd9h9c", "4s5s7sTsJs", [0.0, 1.0]),  # one spade makes no flush
        ("AsAdKhKc 2c3dQhJs", "9s9dTc4h5h", [1.0, 0.0]),  # two low cards make no low
        ("As2d9h9c KsKdKhKc", "3s4d5hJcQc", [1.0, 0.0]),  # the wheel scoops
        ("As2dKhKc Ad2hQsJs Ah2cTsTd", "3s6d8hKdJc", [2 / 3, 1 / 6, 1 / 6]),
    ],
)
def test_known_showdowns(hands, board, shares):
    holes = torch.tensor([[parse_cards(hand) for hand in hands.split()]])
    assert omaha_shares(holes, torch.tensor([parse_cards(board)]))[0].tolist() == pytest.approx(
        shares
    )


@pytest.mark.parametrize("card", [-1, 52, 2**40, "twice"])
def test_a_misdeal_is_named(card):
    holes, boards = random_deals(600, 2)
    holes[517, 1, 2] = boards[517, 0] if card == "twice" else card
    with pytest.raises(ValueError, match="deal 517"):
        omaha_shares(holes, boards)


def test_showdown_shapes():
    holes, boards = random_deals(3, 2)
    assert omaha_shares(holes[:0], boards[:0]).shape == (0, 2)
    assert torch.equal(omaha_shares(holes.byte(), boards.int()), omaha_shares(holes, boards))
    with pytest.raises(ValueError, match=r"\[B, N, 4\]"):
        omaha_shares(holes, boards[:, :4])
    with pytest.raises(ValueError, match="integers"):
        omaha_shares(holes.float(), boards)
