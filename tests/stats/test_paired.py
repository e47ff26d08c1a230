import numpy as np
import pytest
import scipy.stats
import torch

from spsa_torch.stats import adjust_p_values, paired_t, validate, wilcoxon


@pytest.mark.parametrize("size", [2, 3, 10, 50, 51, 400])
def test_tests_agree_with_scipy(size):
    differences = np.random.default_rng(size).normal(0.2, 1, size)
    assert paired_t(differences) == pytest.approx(tuple(scipy.stats.ttest_1samp(differences, 0)))
    assert wilcoxon(differences).p_value == pytest.approx(scipy.stats.wilcoxon(differences).pvalue)


@pytest.mark.parametrize("size", [6, 8, 200])
def test_wilcoxon_agrees_with_scipy_on_ties_and_zeros(size):
    differences = np.random.default_rng(size).integers(-2, 4, size).astype(float)
    assert wilcoxon(differences).p_value == pytest.approx(scipy.stats.wilcoxon(differences).pvalue)
    z = scipy.stats.wilcoxon(differences, alternative="greater", method="approx").zstatistic
    assert wilcoxon(differences).statistic == pytest.approx(z)


@pytest.mark.parametrize("test", [paired_t, wilcoxon])
def test_identical_differences(test):
    assert test([0.0] * 9) == test([]) == (0, 1)
    assert test([0.1]).p_value == 1
    statistic, p_value = test([-0.1] * 6)
    assert statistic < 0 and p_value == pytest.approx(scipy.stats.binomtest(0, 6).pvalue)


def test_corrections():
    raw = [0.04, 0.001, 0.03, 0.5, 0.012]
    assert adjust_p_values(raw, "bonferroni") == pytest.approx([0.2, 0.005, 0.15, 1, 0.06])
    assert adjust_p_values(raw, "holm") == pytest.approx([0.09, 0.005, 0.09, 0.5, 0.048])
    with pytest.raises(ValueError, match="holm, bonferroni"):
        adjust_p_values(raw, "sidak")


@pytest.mark.parametrize("correction", ["holm", "bonferroni"])
def test_validation_keeps_the_family_risk_and_finds_a_gain(correction):
    rng, false, found = np.random.default_rng(0), 0, 0
    for _ in range(400):
        payoffs = rng.normal(0, 1, (10, 40))
        payoffs[0] += 1
        better = validate(payoffs, 0.0, 0.1, correction).better
        found += better[0]
        false += better[1:].any()
    assert found > 390 and 15 < false <= scipy.stats.binom.ppf(0.99, 400, 0.1)


def test_validation_pairs_games_with_the_baseline():
    luck = torch.arange(50.0) * 100
    result = validate(torch.stack([luck + 1, luck, luck - 1]), luck)
    assert result.better.tolist() == [True, False, False]
    assert result.gains.tolist() == [1, 0, -1]
    with pytest.raises(ValueError, match="baseline has 3"):
        validate(luck[None], luck[:3])
