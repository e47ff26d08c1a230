import random
import warnings
from fractions import Fraction

import pytest
import torch

from spsa_torch.envs import check_env
from spsa_torch.envs.backend import tensor_path
from spsa_torch.envs.cards.betting import LimitRules
from spsa_torch.envs.cards.deck import deal_cards
from spsa_torch.envs.conformance import random_actions
from spsa_torch.envs.holdem import LimitHoldem, NoLimitHoldem
from spsa_torch.envs.holdem.ranking import rank_hands
from spsa_torch.envs.holdem.runouts import (
    balanced_plan,
    complete_plan,
    prospects,
    shuffled_deck,
    starting_hand,
    starting_strengths,
)
from spsa_torch.envs.holdem.strength import river_points
from spsa_torch.envs.holdem.wagers import post_blinds
from spsa_torch.envs.poker import CALL, FOLD, RAISE, format_cards, parse_cards
from spsa_torch.games import play_match
from spsa_torch.players import AlwaysCall, AlwaysRaise
from spsa_torch.players.holdem import HoldemPlayer


@pytest.mark.parametrize(
    "env", [LimitHoldem(3), NoLimitHoldem(2), NoLimitHoldem(6, [1, 3.5, 8, 8, 20, 50], [0.1])]
)
def test_the_games_keep_the_protocol(env):
    check_env(env, zero_sum=True)


@pytest.mark.parametrize("env", [LimitHoldem(2), NoLimitHoldem(3)])
def test_the_games_stay_on_their_device(env):
    state = env.init(torch.arange(2, device="meta"))
    state = env.step(state, HoldemPlayer().to("meta")(env.observe(state)).argmax(1))
    assert env.payoffs(state).is_meta


def test_hands_rank_as_in_phevaluator():
    evaluator = pytest.importorskip("phevaluator")
    cards = deal_cards(torch.arange(10_000), 0, 7)
    values = rank_hands(cards[:, None, :2], cards[:, 2:])[0][:, 0]
    assert values.tolist() == [7463 - evaluator.evaluate_cards(*hand) for hand in cards.tolist()]


def test_river_strength_counts_every_other_hand():
    cards = deal_cards(torch.arange(300), 0, 7).long()
    odd = [
        "AsKs QsJsTs9s8s",
        "2c3d AhKhQhJhTh",
        "AcAd AhAs2h2c5h",
        "Kh2c 9h9c4h4d7h",
        "2h3h 5h5d5c9hKh",
    ]
    cards = torch.cat([cards, torch.tensor([parse_cards(text) for text in odd])])
    deck = shuffled_deck(cards, cards[:, :0], torch.arange(len(cards)))
    own = rank_hands(cards[:, None, :2], cards[:, 2:])[0]
    others = rank_hands(deck[:, complete_plan(45, 2).tails[0].long()], cards[:, 2:])[0]
    points = ((own > others).long() + (own >= others)).sum(1, keepdim=True)
    assert torch.equal(river_points(cards[:, None, :2], cards[:, 2:]), points)


def test_starting_hands_have_their_known_strengths():
    holes = torch.tensor([parse_cards(text) for text in ("AsAd", "KhAh", "AhKd", "2c7d")])
    strengths = starting_strengths(holes.device)[starting_hand(holes), 0]
    assert strengths.tolist() == pytest.approx([0.852, 0.670, 0.653, 0.346], abs=0.008)


@pytest.mark.parametrize(("seats", "size"), [(2, 2), (6, 2), (3, 4)])
def test_the_kernel_equals_the_torch_code(seats, size):
    seeds = torch.arange(8)
    cards = deal_cards(seeds, 0, 3 + seats * size)
    holes, active = (
        cards[:, 3:].view(8, seats, size),
        (seeds[:, None] + torch.arange(seats)) % 3 > 0,
    )
    decks = shuffled_deck(cards[:, 3:], cards[:, :3], seeds)
    arguments = (holes, active, cards[:, :0], decks, balanced_plan(decks.shape[1], 3, 2, 1))
    with tensor_path():
        expected = prospects(*arguments)
    assert torch.equal(prospects(*arguments), expected)


def test_a_seat_sees_nothing_of_hidden_cards():
    env, seeds = LimitHoldem(2), torch.arange(2) * 0
    holes = torch.tensor([[parse_cards("AsKd"), parse_cards(rival)] for rival in ("2c2d", "QhJh")])
    board = torch.tensor([parse_cards("Ah7h3c" + later) for later in ("9s9d", "KhKs")])
    state = env.from_cards(holes, board, seeds)
    for _ in range(2):
        state = env.step(state, torch.full((2,), CALL))
    assert all(torch.equal(*field) for field in env.observe(state))


@pytest.mark.parametrize("seats", [2, 5])
def test_deep_stacks_bet_as_omaha_does(seats):
    seeds, rules = torch.arange(200), LimitRules(seats)
    betting = rules.start(200, seeds.device)
    sizes, blinds = torch.tensor([2, 2, 4, 4]).expand(200, 4), (2 * betting.committed).long()
    wagers = post_blinds(torch.full_like(blinds, 1000), blinds, sizes, betting.to_act)
    for step in range(rules.max_steps):
        actions = random_actions(rules.legal(betting), seeds, step)
        betting, wagers = (
            rules.step(betting, actions),
            wagers.step(actions, wagers.raise_range()[0]),
        )
        for name in ("active", "to_act", "street", "bets", "done"):
            assert torch.equal(getattr(betting, name), getattr(wagers, name))
        assert torch.equal(2 * betting.committed, wagers.committed.float())


def test_a_short_all_in_does_not_reopen_the_betting():
    env = NoLimitHoldem(3, [4, 100, 100])
    state = env.init(torch.arange(1))
    for action, amount in ((RAISE, 3), (RAISE, 4), (CALL, 0)):
        assert env.legal(state)[0, RAISE]
        state = env.bet(state, torch.tensor([action]), torch.tensor([amount]))
    assert env.legal(state).tolist() == [[True, True, False, False, False]]


def pokerkit_payoffs(stacks, holes, board, moves):
    pokerkit = pytest.importorskip("pokerkit")
    manual = (
        pokerkit.Automation.HOLE_DEALING,
        pokerkit.Automation.BOARD_DEALING,
        pokerkit.Automation.CARD_BURNING,
    )
    automatic = tuple(step for step in pokerkit.Automation if step not in manual)
    table = pokerkit.NoLimitTexasHoldem.create_state(
        automatic,
        True,
        0,
        (Fraction(50), Fraction(100)),
        100,
        list(map(Fraction, stacks)),
        len(stacks),
    )
    for hole in holes:
        table.deal_hole(format_cards(hole))
    streets = [board[:3], board[3:4], board[4:]]
    while table.status:
        if table.can_burn_card("??"):
            table.burn_card("??")
            table.deal_board(format_cards(streets.pop(0)))
            continue
        seat, action, paid = moves.pop(0) if moves else (table.actor_index, CALL, 0)
        assert seat == table.actor_index
        if action == RAISE:
            table.complete_bet_or_raise_to(table.bets[seat] + paid)
        elif action == CALL:
            assert table.check_or_call().amount == paid
        else:
            table.fold()
    assert not moves
    return [float(payoff) / 100 for payoff in table.payoffs]


@pytest.mark.parametrize("seats", [2, 3, 6])
def test_no_limit_and_its_side_pots_match_pokerkit(seats):
    rng = random.Random(seats)
    env = NoLimitHoldem(seats, [rng.randrange(3, 40) for _ in range(seats)])
    seeds = torch.arange(25)
    state, moves = env.init(seeds), [[] for _ in seeds]
    for step in range(env.max_steps):
        actions = random_actions(env.legal(state), seeds, step)
        actions[(actions == FOLD) & (seeds % 2 == 0)] = CALL
        after = env.step(state, actions)
        paid = (after.betting.committed - state.betting.committed).sum(1)
        for game in (~state.done).nonzero()[:, 0].tolist():
            moves[game].append(
                (int(state.to_act[game]), min(int(actions[game]), RAISE), int(paid[game]))
            )
        state = after
    games = zip(state.deals.holes.tolist(), state.deals.board.tolist(), moves, strict=True)
    with warnings.catch_warnings(action="ignore"):
        expected = torch.tensor([pokerkit_payoffs(env.stacks, *game) for game in games])
    assert torch.allclose(env.payoffs(state), expected, atol=1e-4)


@pytest.mark.parametrize("opponent", [AlwaysCall(), AlwaysRaise()])
def test_the_rule_player_beats_the_baselines(opponent):
    score = play_match(LimitHoldem(), HoldemPlayer(), opponent, 3000)
    assert score.mean > score.ci95


@pytest.mark.parametrize(
    "build",
    [lambda: LimitHoldem(7), lambda: NoLimitHoldem(2, [5]), lambda: NoLimitHoldem(raises=[0])],
)
def test_impossible_tables_are_refused(build):
    with pytest.raises(ValueError, match="got"):
        build()


def test_an_observation_is_as_many_small_numbers_at_any_table():
    for env in (LimitHoldem(2), NoLimitHoldem(6)):
        numbers = env.observe(env.init(torch.arange(20))).numbers()
        assert numbers.shape == (20, 13)
        assert 0 < numbers[:, 0].std() < numbers.abs().max() <= 2


def test_omaha_high_has_the_same_equity_in_the_kernel_and_in_torch():
    cards = deal_cards(torch.arange(20), 0, 16).long()
    holes, shown = cards[:, :12].view(20, 3, 4), cards[:, 12:]
    decks = shuffled_deck(cards, cards[:, :0], torch.arange(20))
    question = (holes, torch.ones(20, 3, dtype=torch.bool), shown, decks, complete_plan(36, 1))
    high = prospects(*question, low=False)
    assert not torch.equal(high, prospects(*question))
    with tensor_path():
        assert torch.equal(high, prospects(*question, low=False))
