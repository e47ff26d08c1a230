"""The environment's promises: conformance, hidden information, and kernels that equal torch."""

from contextlib import nullcontext

import pytest
import torch
from scipy.stats import chisquare
from torch._subclasses import FakeTensorMode

from spsa_torch.envs import OmahaHiLo, check_env, omaha_shares
from spsa_torch.envs.backend import tensor_path
from spsa_torch.envs.cards.deck import BOARD_SIZES, deal_cards, unseen_cards
from spsa_torch.envs.conformance import random_actions
from spsa_torch.envs.poker import CALL, RAISE, history
from spsa_torch.envs.poker.weighting import expected_share
from spsa_torch.envs.randomness import split
from spsa_torch.players import OpponentModel
from spsa_torch.players.poker.opponent_model import weighted_share

TABLES = [2, 3, 6, 10]


def walk(env, state):
    """Every state of some random games, most of which reach the river."""
    seeds, step = torch.arange(len(state.done)), 0
    while not state.done.all():
        yield state
        legal = env.legal(state)
        legal[:, 0] &= step % 5 == 4
        state, step = env.step(state, random_actions(legal, seeds, step)), step + 1


def test_split_is_splitmix64():
    outputs = split(torch.tensor(1234567), torch.arange(3)).tolist()
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert [word % 2**64 for word in outputs] == published


@pytest.mark.parametrize("players", TABLES)
def test_conformance(players):
    check_env(OmahaHiLo(players, samples=4), zero_sum=True)


def test_conformance_catches_a_game_that_goes_on_after_its_end():
    class Restless(OmahaHiLo):
        def step(self, state, actions):
            state = super().step(state, actions)
            return state._replace(aggression=state.aggression + 0.01)

    with pytest.raises(AssertionError, match="finished games"):
        check_env(Restless(samples=1))


def test_every_card_is_as_likely_in_every_place():
    cards = deal_cards(torch.arange(100_000), 0, 45).long()
    assert (cards.sort().values.diff() > 0).all()
    assert min(chisquare(place.bincount().numpy()).pvalue for place in cards.T) > 0.01 / 45


def test_capped_betting_costs_24_small_bets():
    env = OmahaHiLo(samples=1)
    state = env.init(torch.arange(1))
    while not state.done.all():
        state = env.step(state, torch.where(env.legal(state)[:, RAISE], RAISE, CALL))
    assert state.betting.committed.tolist() == [[24, 24]]


@pytest.mark.parametrize("players", TABLES)
def test_a_seat_sees_nothing_of_hidden_cards(players):
    """Deal anew all that one seat may not see on one street: its view must not change."""
    env, seeds = OmahaHiLo(players, samples=8), torch.arange(16)
    first = env.init(seeds)
    holes, board = first.deals.holes, first.deals.boards[:, 3]
    states, generator, compared = list(walk(env, first)), torch.Generator().manual_seed(0), 0
    for seat in (0, players - 1):
        for street, shown in enumerate(BOARD_SIZES):
            rest = unseen_cards(torch.cat([holes[:, seat], board[:, :shown]], dim=1))
            rest = rest[:, torch.randperm(rest.shape[1], generator=generator)]
            other_holes = rest[:, : 4 * players].reshape(-1, players, 4).clone()
            other_holes[:, seat] = holes[:, seat]
            other_board = torch.cat([board[:, :shown], rest[:, -5:][:, shown:]], dim=1)
            other_deals = env.from_cards(other_holes, other_board, seeds).deals
            for state in states:
                rows = (state.to_act == seat) & (state.betting.street == street)
                if rows.any():
                    views = env.observe(state), env.observe(state._replace(deals=other_deals))
                    assert all(torch.equal(a[rows], b[rows]) for a, b in zip(*views, strict=True))
                    compared += int(rows.sum())
    assert compared > 100


@pytest.mark.parametrize(("players", "samples"), [(2, 64), (3, 33), (6, 8), (10, 5), (3, 150)])
def test_kernels_equal_the_tensor_path(players, samples):
    env, seeds = OmahaHiLo(players, samples), torch.arange(300 if samples < 100 else 20)
    state, evidence = env.init(seeds), OpponentModel().evidence()
    cards = state.deals.holes, state.deals.boards[:, 3]
    seen = [env.observe(step) for step in walk(env, state.select(seeds[:20]))]
    torch.set_num_threads(2)
    fast = [*env.init(seeds).deals.samples, omaha_shares(*cards)]
    torch.set_num_threads(1)
    fast += [weighted_share(evidence, view) for view in seen]
    with tensor_path():
        slow = [*env.init(seeds).deals.samples, omaha_shares(*cards)]
        slow += [weighted_share(evidence, view) for view in seen]
    assert all(torch.equal(a, b) for a, b in zip(fast, slow, strict=True))


@pytest.mark.parametrize("players", TABLES)
def test_the_betting_kernels_equal_the_tensor_path(players):
    def everything():
        env = OmahaHiLo(players, samples=2)
        states = list(walk(env, env.init(torch.arange(-12, 12) * 3**38)))
        deals = states[0].deals._replace(samples=torch.ones(1))
        return [*deals, *(part for s in states for part in (*env.observe(s), *s.betting, *s[3:]))]

    fast, slow = everything(), tensor_path()(everything)()
    assert all(a.dtype == b.dtype and torch.equal(a, b) for a, b in zip(fast, slow, strict=True))


@pytest.mark.parametrize("deck", [[*range(0, 52, 4), *range(1, 29, 4)], range(28, 52)])
def test_compact_ranks_order_the_best_hands_too(deck):
    """Short decks, rich in straight flushes or in full houses and fours."""
    order = torch.rand(20_000, len(deck), generator=torch.Generator().manual_seed(0)).argsort()
    cards = torch.tensor(deck)[order]
    deals = cards[:, 5:17].unflatten(1, (3, 4)), cards[:, :5]
    assert torch.equal(omaha_shares(*deals), tensor_path()(omaha_shares)(*deals))


def test_kernels_refuse_what_they_would_misread():
    env = OmahaHiLo(samples=4)
    state = env.init(torch.arange(3))
    holes, board = state.deals.holes, state.deals.boards[:, 3]
    with pytest.raises(ValueError, match="0 to 51"):
        env.from_cards(holes, state.deals.boards[:, 1], torch.arange(3))
    with pytest.raises(ValueError, match=r"\[2, 2, 4\]"):
        env.from_cards(holes, board, torch.arange(2))
    with pytest.raises(RuntimeError, match="size"):
        env.step(state, torch.ones(2).long())
    with pytest.raises(ValueError, match="do not fit"):
        weighted_share(torch.ones(history.CODES, 8), env.observe(state))


@pytest.mark.parametrize("players", [2, 10])
def test_an_observation_is_twelve_small_numbers(players):
    env = OmahaHiLo(players, samples=1)
    numbers = torch.cat([env.observe(s).numbers() for s in walk(env, env.init(torch.arange(20)))])
    assert numbers.shape[1] == 12 and numbers.abs().max() < 4
    assert (numbers.std(0) > 0.1).sum() >= 11  # Heads-up, the number of players says nothing.


@pytest.mark.parametrize("players", [2, 4])
def test_unweighted_samples_estimate_the_true_share(players):
    env = OmahaHiLo(players, samples=4096)
    state = env.init(torch.arange(6))
    for _ in range(players):
        state = env.step(state, torch.full((6,), CALL))
    seen, generator = env.observe(state), torch.Generator().manual_seed(0)
    estimates = weighted_share(torch.ones(history.CODES, 32), seen)
    for hole, flop, estimate in zip(seen.hole, seen.board[:, :3], estimates, strict=True):
        rest = unseen_cards(torch.cat([hole, flop]))
        drawn = rest[torch.rand(8000, 45, generator=generator).argsort()]
        holes = torch.cat([hole.expand(8000, 4), drawn[:, : 4 * players - 4]], dim=1)
        boards = torch.cat([flop.expand(8000, 3), drawn[:, -2:]], dim=1)
        share = omaha_shares(holes.view(8000, players, 4), boards)[:, 0].mean()
        assert estimate.item() == pytest.approx(share.item(), abs=0.03)


def test_strength_follows_the_board():
    samples = OmahaHiLo(samples=512).init(torch.arange(400)).deals.samples
    silent, still_in = torch.zeros(400, 1, 4, 5).byte(), torch.ones(400, 1).bool()
    for street, least in enumerate([0.65, 0.93, 0.95, 0.95]):
        own, strengths, verdicts = (field[:, 0, street] for field in samples)
        share = expected_share(torch.ones(1, 32), silent, strengths, verdicts, still_in)
        assert torch.stack([share, own.float()]).corrcoef()[0, 1] > least


def test_weights_follow_equation_14():
    """Against the formula written out: a mean within each round, a product across rounds."""
    env, evidence = OmahaHiLo(samples=32), OpponentModel().evidence().detach()
    seen = [env.observe(state) for state in walk(env, env.init(torch.arange(8)))][9]
    assert ((seen.history[:, 1] > 0).sum(-1) > 1).any()
    for game, found in enumerate(weighted_share(evidence, seen)):
        weights = torch.ones(32)
        for codes, bins in zip(seen.history[game, 1], seen.sampled_strengths[game, 0], strict=True):
            if codes.any():
                weights *= evidence[codes[codes > 0].long()].mean(0)[bins.long()]
        shares = []
        for verdict in seen.sampled_verdicts[game, 0].tolist():
            high = 0 if verdict & 1 else 0.5 if verdict & 2 else 1
            low = 0 if verdict & 4 else 0.5 if verdict & 8 else 1 if verdict & 16 else high
            shares.append((high + low) / 2)
        expected = (weights * torch.tensor(shares)).sum() / weights.sum()
        assert found.item() == pytest.approx(expected.item(), abs=1e-3)


def test_showdowns_trace_with_fake_tensors():
    # A tracer must neither be given the cached tables nor leave its own in the cache.
    for mode in (nullcontext, FakeTensorMode, FakeTensorMode, nullcontext):
        with mode():
            holes = torch.zeros(7, 3, 4, dtype=torch.int64, device="meta")
            shares = omaha_shares(holes, holes.new_zeros(7, 5))
        assert shares.is_meta and shares.shape == (7, 3)


def test_history_records_each_action_where_it_was_made():
    env = OmahaHiLo(samples=1)
    state = env.init(torch.arange(1))
    for action in (RAISE, CALL, CALL, RAISE):
        state = env.step(state, torch.tensor([action]))
    own, other = history.actions_of(env.observe(state).history[0])
    assert own[:2].tolist() == [[-1, -1, CALL, -1, -1], [CALL, -1, -1, -1, -1]]
    assert other[:2].tolist() == [[-1, RAISE, -1, -1, -1], [RAISE, -1, -1, -1, -1]]
