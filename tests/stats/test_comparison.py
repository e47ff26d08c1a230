import doctest
import math

import pytest
import scipy.stats
import torch

from spsa_torch.envs.randomness import uniform
from spsa_torch.envs.starts import start_of
from spsa_torch.stats import Comparison, comparison


class Spy:
    """Pays the first coordinate, and keeps the seeds that each policy was tried on."""

    def __init__(self):
        self.seeds = {}

    def __call__(self, population, seeds):
        for row, own in zip(population, seeds, strict=True):
            self.seeds.setdefault(float(row[0]), []).extend(own.tolist())
        return population[:, :1].expand(seeds.shape)


def noisy(population, seeds):
    return population[:, :1] + uniform(seeds, 0, 0) + uniform(seeds, 0, 1) - 1


def column(*values):
    return torch.tensor(values, dtype=torch.float32)[:, None]


def test_docstring_example():
    assert doctest.testmod(comparison) == (0, 2)


@pytest.mark.parametrize(
    ("pairing", "seeds", "starts"), [("seeds", 8, 8), ("starts", 0, 8), ("none", 0, 0)]
)
def test_what_each_pairing_shares(pairing, seeds, starts):
    spy = Spy()
    assert Comparison(spy, pairing=pairing, trials=8)(column(1), column(0)).item()
    first, second = torch.tensor(spy.seeds[1]), torch.tensor(spy.seeds[0])
    assert len(start_of(first).unique()) == 8
    assert (first == second).sum() == seeds
    assert (start_of(first) == start_of(second)).sum() == starts


@pytest.mark.parametrize(("refresh", "sets"), [(0, 1), (2, 2), (1, 4)])
def test_an_incumbent_plays_again_only_on_new_scenarios(refresh, sets):
    spy = Spy()
    compare = Comparison(spy, trials=8, refresh=refresh)
    compare(column(1, 2, 3), column(0, 0, 0))
    compare(column(4), column(0))
    assert len(spy.seeds[0]) == len(set(spy.seeds[0])) == 8 * sets
    assert compare.played == 8 * (4 + sets) and compare.total_payoff == 8 * 10
    assert compare.believed(torch.tensor([3.0])) == 3
    assert math.isnan(compare.believed(torch.tensor([5.0])))


def test_growing_adds_to_the_scenarios_already_played():
    spy = Spy()
    compare = Comparison(spy, trials=4)
    compare(column(1), column(0))
    compare.grow()
    compare(column(2), column(0))
    assert spy.seeds[2] == spy.seeds[0] and spy.seeds[2][:4] == spy.seeds[1]


def test_wilcoxon_prefers_many_small_gains_and_the_mean_one_large():
    def objective(population, seeds):
        return population * torch.tensor([100.0, -1, -1, -1, -1, -1, -1, -1])

    for test, wins in [("mean", True), ("t", True), ("wilcoxon", False)]:
        assert Comparison(objective, test=test, trials=8)(column(1), column(0)).item() is wins


@pytest.mark.parametrize("test", ["t", "wilcoxon"])
def test_equal_payoffs_are_a_quick_tie(test):
    compare = Comparison(lambda _, seeds: uniform(seeds, 0, 0), test=test, trials=999, min_trials=2)
    assert not compare(column(1), column(0)).item()
    assert (compare.ties, compare.played) == (1, 64)


def test_adaptive_n_rejects_sooner_than_it_accepts():
    played = {}
    for gap in (-0.3, 0.3):
        options = {"trials": 512, "min_trials": 4, "accept_risk": 0.001, "reject_risk": 0.2}
        compare = Comparison(noisy, pairing="none", test="t", refresh=1, **options)
        wins = compare(torch.full((100, 1), gap), torch.zeros(100, 1))
        assert wins.float().mean() == pytest.approx(int(gap > 0), abs=0.02)
        played[gap] = compare.played / 200
    assert 1.5 * played[-0.3] < played[0.3] < 200


@pytest.mark.parametrize("test", ["t", "wilcoxon"])
@pytest.mark.parametrize("shape", [lambda x: x, torch.sign, lambda x: (x > 0.6).float()])
def test_the_risk_of_accepting_an_equal_holds_over_all_looks(test, shape):
    def objective(population, seeds):
        return shape(noisy(0 * population, seeds))

    options = {"trials": 64, "min_trials": 2, "accept_risk": 0.1, "unsure": "incumbent"}
    compare = Comparison(objective, pairing="none", test=test, refresh=1, **options)
    wins = compare(torch.ones(500, 1), torch.zeros(500, 1))
    assert 0 < wins.sum() <= scipy.stats.binom.ppf(0.99, 500, 0.1)


def test_uncorrected_looks_risk_more_than_their_level():
    options = {"trials": 256, "min_trials": 2, "accept_risk": 0.05, "unsure": "incumbent"}
    compare = Comparison(noisy, pairing="none", test="t", correct_looks=False, refresh=1, **options)
    assert compare(torch.full((300, 1), 1e-9), torch.zeros(300, 1)).float().mean() > 0.12


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pairing": "pegasus"}, "seeds, starts, none"),
        ({"trials": 0}, "trials"),
        ({"min_trials": 4}, "never sure"),
        ({"test": "t", "min_trials": 65}, "min_trials"),
        ({"accept_risk": 99}, "accept_risk"),
        ({"refresh": -1}, "refresh"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        Comparison(noisy, **options)


def test_bad_objectives_are_named():
    with pytest.raises(ValueError, match="NaN"):
        Comparison(noisy)(column(torch.nan), column(0))
    with pytest.raises(ValueError, match="expected payoffs"):
        Comparison(lambda population, _: population[:, 0])(column(1), column(0))
