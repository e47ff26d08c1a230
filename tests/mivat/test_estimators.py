import itertools

import numpy as np
import pytest
import torch
from torch import nn

from spsa_torch.stats import mean_interval
from spsa_torch.stats.mivat import (
    Chance,
    CrossFit,
    advantage_sum,
    advantages,
    brown_forsythe,
    by_situation,
    control_variates,
    deal_interval,
    fit_mivat,
    fit_utility,
    fit_value_function,
    products,
)


def normal(*shape, seed=0):
    return torch.randn(shape, generator=torch.Generator().manual_seed(seed), dtype=torch.float64)


def test_the_two_card_game_has_the_values_of_the_thesis():
    cards, utilities = torch.tensor([[-1.0], [2.0]]), torch.tensor([-1.0, 4.0])
    deal = Chance(torch.arange(2), cards, cards.expand(2, 2, 1))
    assert advantages(deal, 2).tolist() == [[-1.5], [1.5]]
    mivat, predicted = fit_mivat(advantages(deal, 2), utilities), fit_utility(deal, utilities)
    assert (mivat.item(), predicted.item()) == pytest.approx((5 / 3, 9 / 5))
    best, baseline = (
        advantage_sum(deal, utilities, lambda x, w=w: x @ w) for w in (mivat, predicted)
    )
    assert best.estimate.tolist() == pytest.approx([1.5, 1.5])
    assert best.position.tolist() == pytest.approx([5 / 6, 5 / 6])
    assert baseline.estimate.tolist() == pytest.approx([1.7, 1.3])
    assert baseline.estimate.var().item() == pytest.approx(0.08, abs=1e-6)


def small_game():
    """A loaded card, a random bet that depends on it, and after a bet one of the cards left."""
    first, bets = [0.1, 0.2, 0.3, 0.4], [0.1, 0.5, 0.7, 0.95]
    events, weights, utilities = [], [], []
    for game, (card, bet, second) in enumerate(itertools.product(range(4), range(2), range(4))):
        rest = [p * (other != card) / (1 - first[card]) for other, p in enumerate(first)]
        moves = [1 - bets[card], bets[card], 0, 0]
        events += [(game, [card, -1, -1], [[c, -1, -1] for c in range(4)], first)]
        events += [(game, [card, bet, -1], [[card, b, -1] for b in range(4)], moves)]
        events += [(game, [card, 1, second], [[card, 1, c] for c in range(4)], rest)] * bet
        weights.append(first[card] * moves[bet] * rest[second])
        utilities.append(3.0 * np.sign(card - second) if bet else -1.0)
    game, *columns = (
        torch.tensor(column, dtype=torch.float64) for column in zip(*events, strict=True)
    )
    return Chance(game.long(), *columns), np.array(weights), torch.tensor(utilities)


@pytest.mark.parametrize("seed", range(5))
def test_no_value_function_biases_a_game_that_is_enumerated(seed):
    chance, weights, utilities = small_game()
    wild = lambda x: 100 * (x @ normal(3, 8, seed=seed)).sin().exp().sum(-1)  # noqa: E731
    parts = advantage_sum(chance, utilities, wild)
    assert parts.luck.abs().max() > 10
    assert weights @ parts.estimate.numpy() == pytest.approx(weights @ utilities.numpy(), abs=1e-10)
    assert torch.allclose(parts.skill + parts.luck + parts.position, utilities)
    assert parts.position.std() < 1e-9


def test_the_closed_forms_equal_equations_4_8_and_4_9():
    a, u = normal(50, 4) + 1, normal(50, 3, seed=1)
    normal_matrix = a.T @ a / 50 - a.mean(0).outer(a.mean(0))
    right = a.T @ u / 50 - a.mean(0).outer(u.mean(0))
    assert torch.allclose(fit_mivat(a, u), normal_matrix.inverse() @ right)
    picks = [
        torch.kron(torch.tensor([row]).double(), torch.eye(4)) for row in ([1, 0], [0, 1], [-1, -1])
    ]
    theta = sum(s.T @ normal_matrix @ s for s in picks).inverse() @ sum(
        s.T @ column for s, column in zip(picks, right.T, strict=True)
    )
    expected = torch.stack([s @ theta for s in picks], dim=1)
    assert torch.allclose(fit_mivat(a, u, constant_sum=True), expected)


def test_collinear_constant_and_badly_scaled_features_change_nothing():
    a, u = normal(200, 2).float(), normal(200, seed=1).float()
    u += a[:, 0]
    wide = torch.stack([a[:, 0] * 1e8, a[:, 1] * 1e-8, a[:, 0] - a[:, 1], a[:, 1], 0.1 + 0 * u], 1)
    assert torch.allclose(wide @ fit_mivat(wide, u), a @ fit_mivat(a, u), atol=1e-4)


def test_each_situation_gets_its_own_weights():
    a, situation = normal(90, 2), torch.arange(90) % 3
    truth = normal(3, 2, seed=1)
    weights = fit_mivat(by_situation(a, situation, 3), (a * truth[situation]).sum(1))
    assert torch.allclose(weights.view(3, 2), truth)
    assert products(torch.tensor([2, 3]), 3).tolist() == [2, 3, 4, 6, 9, 8, 12, 18, 27]


def test_cross_fitting_never_learns_from_the_deal_it_scores():
    a, deals = normal(400, 5), torch.arange(400) // 2
    u = a.sum(1) + normal(400, seed=1)
    before, after = (CrossFit().add(a, v, deals).luck(a, deals) for v in (u, u + 50 * (deals == 7)))
    assert torch.equal(before[deals == 7], after[deals == 7])
    assert not torch.equal(before, after)
    assert (u - before).std() < 1.1


def test_cross_fitting_streams_saves_and_ignores_useless_features():
    a, u, deals = normal(120, 100), normal(120, 2, seed=1), torch.arange(120)
    fit = CrossFit().add(a[:50], u[:50], deals[:50]).add(a[50:], u[50:], deals[50:])
    assert torch.allclose(fit.weights, CrossFit().add(a, u, deals).weights)
    assert (u - fit.luck(a, deals)).std() < 1.03 * u.std()
    assert torch.equal(
        CrossFit.from_state_dict(fit.state_dict()).luck(a, deals), fit.luck(a, deals)
    )


def test_the_floor_keeps_a_rare_feature_from_blowing_up():
    a, deals = normal(400, 3), torch.arange(400)
    u = a[:, 0] + normal(400, seed=1)
    a[:, 2] *= 1e-9
    a[0, 2] = 1.0
    assert CrossFit().add(a, u, deals).luck(a, deals).abs().max() > 1e3
    assert CrossFit(floor=0.1).add(a, u, deals).luck(a, deals).abs().max() < 10


def test_control_variates_integrate_the_exponential():
    x = torch.rand(2000, generator=torch.Generator().manual_seed(0))
    adjusted = control_variates(x.exp(), x, means=0.5)
    assert adjusted.var().item() == pytest.approx(0.0039, rel=0.1)  # 0.2420 without
    assert adjusted.mean().item() == pytest.approx(np.e - 1, abs=0.005)


def test_a_network_removes_luck_that_no_line_can():
    def games(seed):
        draws = normal(600, 17, 1, seed=seed).float()
        return Chance(torch.arange(600), draws[:, 0], draws[:, 1:]), draws[:, 0, 0].abs()

    with torch.random.fork_rng():
        torch.manual_seed(0)
        net = nn.Sequential(nn.Linear(1, 16), nn.ReLU(), nn.Linear(16, 1))
    history = fit_value_function(net, *games(0), epochs=30)
    chance, utilities = games(1)
    assert min(history) < 0.2 * history[0]
    assert advantage_sum(chance, utilities, net).estimate.var() < 0.15 * utilities.var()


def test_brown_forsythe_is_the_formula_of_the_thesis():
    samples = normal(40), 2 * normal(60, seed=1)
    z = [np.abs(s.numpy() - np.median(s)) for s in samples]
    between = sum(len(g) * (g.mean() - np.concatenate(z).mean()) ** 2 for g in z)
    w, p = brown_forsythe(*samples)
    assert w == pytest.approx(98 * between / sum(((g - g.mean()) ** 2).sum() for g in z))
    assert p < 0.01
    assert brown_forsythe([1, 1, 1], [2, 2, 2]) == (0, 1)


def test_repeating_a_deal_does_not_narrow_the_interval():
    values = normal(30)
    assert deal_interval(values.repeat(4), torch.arange(30).repeat(4)) == pytest.approx(
        mean_interval(values)
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_mivat(normal(3, 2), normal(4)), "expected features"),
        (lambda: fit_mivat(normal(3, 2) / 0, normal(3)), "NaN"),
        (lambda: fit_mivat(normal(3, 2), normal(3), constant_sum=True), "two seats"),
        (lambda: Chance(torch.arange(1), normal(1, 1), normal(1, 2, 1), normal(1, 2)), "sum to 1"),
        (lambda: CrossFit().luck(normal(3, 2), torch.arange(3)), "add some games"),
        (lambda: CrossFit.from_state_dict({"version": 2}), "version"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
