import doctest
import itertools
import math

import numpy as np
import pytest
import scipy.optimize
import scipy.stats
import torch

from spsa_torch import stats
from spsa_torch.stats import intervals, paired, pentanomial, sample_sizes, sequential


@pytest.mark.parametrize("module", [intervals, paired, pentanomial, sample_sizes, sequential])
def test_docstring_examples(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed


@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.999])
def test_mean_interval_agrees_with_scipy(confidence):
    values = torch.randn(17, generator=torch.Generator().manual_seed(0), dtype=torch.float64)
    low, high = scipy.stats.ttest_1samp(values.numpy(), 0).confidence_interval(confidence)
    mean, half_width = stats.mean_interval(values, confidence)
    assert (mean - half_width, mean + half_width) == pytest.approx((low, high))
    assert stats.mean_interval([3.0]) == (3.0, math.inf)


@pytest.mark.parametrize(
    ("counts", "elo1", "elo", "llr"),
    [
        ([34, 54, 63, 64, 75], 5, (55.580, 27.653), 1.3014),
        ([365, 16618, 36229, 16974, 390], 2, (0.999, 0.923), 2.2504),
        ([0, 0, 0, 0, 5550], 5, None, 111.7976),
    ],
)
def test_fishtest_values(counts, elo1, elo, llr):
    assert stats.sprt_llr(counts, 0, elo1) == pytest.approx(llr, abs=1e-4)
    assert stats.sprt_llr(counts[::-1], 0, -elo1) == pytest.approx(llr, abs=1e-4)
    if elo:
        assert stats.elo(counts) == pytest.approx(elo, abs=1e-3)
    assert stats.sprt_bounds() == pytest.approx((-2.944, 2.944), abs=1e-3)


@pytest.mark.parametrize("pairs", [1, 2, 3, 6, 10])
def test_the_conservative_interval_holds_for_few_pairs(pairs):
    """Exactly: over every possible result, for even, lopsided and drawish matches."""
    results = itertools.combinations_with_replacement(range(5), pairs)
    counts = np.array([np.bincount(result, minlength=5) for result in results])
    middles, margins = np.array([stats.elo(row, conservative=True) for row in counts]).T
    for chances in np.random.default_rng(0).dirichlet([0.3] * 5, 150):
        truth = stats.elo_of_score(chances @ pentanomial.SCORES, 0).mean
        missed = abs(middles - truth) > margins
        assert scipy.stats.multinomial.pmf(counts, pairs, chances) @ missed <= 0.05


def test_the_conservative_interval_is_clopper_and_pearsons_and_tends_to_fishtests():
    low, high = scipy.stats.binomtest(9, 12).proportion_ci()
    gain, margin = stats.elo([3, 0, 0, 0, 9], conservative=True)
    assert gain + margin == pytest.approx(stats.elo_of_score(high, 0).mean)
    assert gain - margin < stats.elo_of_score(low, 0).mean
    counts = [365, 16618, 36229, 16974, 390]
    assert stats.elo(counts, conservative=True) == pytest.approx(stats.elo(counts), rel=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_llr_agrees_with_a_general_constrained_optimizer(seed):
    counts = np.random.default_rng(seed).integers(5, 200, 5)
    scores = np.linspace(0, 1, 5)

    def log_likelihood(elo):
        def gap(p):
            deviation = math.sqrt(2 * p @ (scores - p @ scores) ** 2)
            return (p @ scores - 0.5) / deviation - elo * math.log(10) / 800

        fit = scipy.optimize.minimize(
            lambda p: -counts @ np.log(p) / counts.sum(),
            np.full(5, 0.2),
            bounds=[(1e-6, 1)] * 5,
            constraints=[{"type": "eq", "fun": f} for f in (gap, lambda p: p.sum() - 1)],
            tol=1e-13,
        )
        return -fit.fun * counts.sum()

    expected = log_likelihood(60) - log_likelihood(-10)
    assert stats.sprt_llr(counts, -10, 60) == pytest.approx(expected, abs=1e-3)


def test_llr_is_finite_for_any_pattern_of_empty_counts():
    for pattern in range(32):
        for size in (1, 10**6):
            counts = [size * (pattern >> place & 1) for place in range(5)]
            assert math.isfinite(stats.sprt_llr(counts, -100, 100))
            assert math.isfinite(stats.sprt_llr(counts, 0, 2))


def test_sprt_keeps_its_error_rate_under_repeated_looks():
    rng, (lower, upper), accepted = np.random.default_rng(0), stats.sprt_bounds(), 0
    for _ in range(150):
        counts, llr = np.zeros(5), 0.0
        while lower < llr < upper:
            counts += rng.multinomial(40, [0.05, 0.25, 0.4, 0.25, 0.05])
            llr = stats.sprt_llr(counts, 0, 40)
        accepted += llr >= upper
    assert 0 < accepted <= scipy.stats.binom.ppf(0.99, 150, 0.05)


def test_sample_sizes_of_the_papers():
    assert stats.hoeffding_games(0.05, 24) == pytest.approx(1_700_000, rel=1e-3)
    assert stats.bernstein_games(0.05, 24, 6) == pytest.approx(107_420, abs=1)
    assert stats.bernstein_games(0.05, 24, 1.2) == pytest.approx(5_430, abs=1)
    assert stats.games_per_arm(49, 0.02, 0.5, 0.1) == 5946
    assert stats.games_per_arm(1, 0.02, 0.5, 0.1) == 1691


def test_games_per_arm_keeps_its_risk():
    games = stats.games_per_arm(49, 0.02, 0.5, 0.1)
    means = np.random.default_rng(0).binomial(games, 0.5, (20_000, 49)) / games
    assert 0.085 < (abs(means - 0.5) > 0.02).any(1).mean() < 0.105


def test_plan_turns_at_the_needed_budget():
    enough, short = (stats.plan(49, 0.02, 0.5, 0.1, budget=49 * 5946 - less) for less in (0, 1))
    assert enough.uniform_suffices and enough.arms == 49
    assert enough.delta <= 0.02 and enough.risk <= 0.1
    assert not short.uniform_suffices and short.arms == 48
    assert short.delta > 0.02 and short.risk > 0.1


@pytest.mark.parametrize(
    ("outcomes", "chances"),
    [([-1, 1], [0.5, 0.5]), ([-24, 24 / 99], [0.01, 0.99]), ([-0.1, 0.9], [0.9, 0.1])],
)
def test_confidence_sequence_keeps_its_risk_under_repeated_looks(outcomes, chances):
    rng, wrong = np.random.default_rng(0), 0
    for _ in range(100):
        sequence = stats.ConfidenceSequence(min(outcomes), max(outcomes), confidence=0.8)
        for batch in rng.choice(outcomes, (30, 40), p=chances):
            sequence.update(batch)
            if sequence.sign():
                wrong += 1
                break
    assert wrong <= 20


def test_confidence_sequence_is_under_twice_as_wide_as_a_single_look():
    payoffs = np.random.default_rng(0).normal(0.1, 2, 20_000)
    whole, pieces = stats.ConfidenceSequence(-24, 24), stats.ConfidenceSequence(-24, 24)
    assert whole.interval() == (-24, 24) and whole.sign() == 0
    whole.update(payoffs)
    for batch in np.array_split(payoffs, 7):
        pieces.update(torch.from_numpy(batch))
    low, high = whole.interval()
    assert pieces.interval() == pytest.approx((low, high))
    assert 0 < low < 0.1 < high and whole.mean == pytest.approx(payoffs.mean())
    assert 1 < (high - low) / 2 / stats.mean_interval(payoffs).half_width < 2
    nulls = (low - 1e-6, low + 1e-6, high - 1e-6, high + 1e-6)
    assert [whole.sign(null) for null in nulls] == [1, 0, 0, -1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stats.mean_interval([]), "at least one"),
        (lambda: stats.mean_interval([1, math.nan]), "NaN"),
        (lambda: stats.mean_interval([1, 2], 95), "confidence"),
        (lambda: stats.mean_interval(torch.zeros(2, 2)), "one-dimensional"),
        (lambda: stats.elo([1, 2, 3]), "five counts"),
        (lambda: stats.elo([0] * 5), "at least one pair"),
        (lambda: stats.sprt_llr([1, 2, -3, 4, 5], 0, 5), "negative"),
        (lambda: stats.sprt_llr([1] * 5, 0, math.nan), "elo1"),
        (lambda: stats.games_per_arm(0, 0.1, 1, 0.1), "arms"),
        (lambda: stats.plan(10, 0.1, 1, budget=5), "budget"),
        (lambda: stats.ConfidenceSequence(1, 1), "low < high"),
        (lambda: stats.ConfidenceSequence(0, 1).update([2]), "outside"),
        (lambda: stats.ConfidenceSequence(0, 1).sign(), "null"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
