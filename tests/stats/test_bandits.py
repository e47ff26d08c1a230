import doctest
import io
import math

import numpy as np
import pytest
import torch

from spsa_torch.stats import UCB, UCBV, BernsteinRace, Uniform, bandits

ALL = [Uniform, UCB, UCBV, BernsteinRace]


def pull(bandit, chances, rng, batch, rounds):
    for _ in range(rounds):
        arms = bandit.ask(batch)
        bandit.tell(arms, rng.random(len(arms)) < np.asarray(chances)[arms])
    return bandit


def test_docstring_example():
    assert doctest.testmod(bandits) == (0, 3)


@pytest.mark.parametrize("kind", ALL)
@pytest.mark.parametrize("spread", [1, None])
def test_finds_the_best_arm(kind, spread):
    bandit = pull(kind(4, spread=spread), [0.3, 0.5, 0.7, 0.4], np.random.default_rng(0), 100, 40)
    assert bandit.recommend("best") == bandit.recommend("most_played") == 2


@pytest.mark.parametrize("kind", [UCB, UCBV])
@pytest.mark.parametrize("batch", [1, 7, 300])
def test_a_batch_is_what_the_formula_pulls_one_at_a_time(kind, batch):
    rng, bandit = np.random.default_rng(batch), kind(12, exploration=0.7, spread=2)
    arms = np.concatenate([np.arange(12), rng.integers(0, 12, 200)])
    payoffs = rng.random(212) * 2
    bandit.tell(arms[:99], payoffs[:99])
    bandit.tell(arms[99:], payoffs[99:])
    own = [payoffs[arms == arm] for arm in range(12)]
    assert bandit.variances == pytest.approx([sample.var() for sample in own])
    expected, e = [], 0.7 * math.log(213)

    def bound(arm):
        n = len(own[arm]) + expected.count(arm)
        bonus = 2 * math.sqrt(e / n)
        if kind is UCBV:
            bonus = math.sqrt(2 * own[arm].var() * e / n) + 3 * 2 * e / n
        return own[arm].mean() + bonus

    for _ in range(batch):
        expected.append(max(range(12), key=bound))
    assert bandit.ask(batch).tolist() == sorted(expected)


@pytest.mark.parametrize("kind", [Uniform, UCB, UCBV])
def test_equal_arms_are_pulled_evenly(kind):
    bandit = pull(kind(7), [1] * 7, np.random.default_rng(0), 20, 5)
    assert bandit.counts.sum() == 100 and np.ptp(bandit.counts) == 1


def test_the_three_recommendation_rules():
    bandit = Uniform(3)
    bandit.tell([0, 1, 1, 1], [-1, -2, -2, -2])
    assert (bandit.recommend("best"), bandit.recommend("most_played")) == (0, 1)
    drawn = np.bincount([bandit.recommend("drawn", seed) for seed in range(400)], minlength=3)
    assert drawn / 400 == pytest.approx([0.25, 0.75, 0], abs=0.06)


def test_a_race_drops_the_worst_first_and_ends():
    race = pull(BernsteinRace(3, spread=1), [0.1, 0.6, 0.7], np.random.default_rng(0), 999, 99)
    assert race.alive.tolist() == [False, False, True] and len(race.ask(10)) == 0
    assert 10 * race.counts[0] < race.counts[1] == race.counts[2]


def test_a_race_among_equals_keeps_its_risk():
    rng = np.random.default_rng(0)
    races = [pull(BernsteinRace(4, risk=0.1, spread=1), [0.5] * 4, rng, 999, 12) for _ in range(60)]
    assert sum(not race.alive[0] for race in races) <= 6


@pytest.mark.parametrize("kind", ALL)
def test_resumes_exactly(kind):
    chances, file = [0.1, 0.8, 0.85], io.BytesIO()
    first, second = pull(kind(3), chances, np.random.default_rng(0), 99, 20), kind(3)
    torch.save(first.state_dict(), file)
    second.load_state_dict(torch.load(io.BytesIO(file.getvalue()), weights_only=True))
    for bandit in (first, second):
        pull(bandit, chances, np.random.default_rng(1), 99, 20)
    assert (first.counts == second.counts).all() and (first.means == second.means).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Uniform(0), "arms"),
        (lambda: UCB(2, exploration=-1), "exploration"),
        (lambda: Uniform(2).tell([2], [0]), "numbered"),
        (lambda: Uniform(2).tell([0, 1], [0]), "1 payoffs for 2"),
        (lambda: UCB(2, spread=1).tell([0, 1], [0, 2]), "exceed the spread"),
        (lambda: Uniform(2).recommend(), "no arm"),
        (lambda: Uniform(2).recommend("eba"), "best, most_played, drawn"),
        (lambda: Uniform(2).load_state_dict(Uniform(3).state_dict()), "2 arms"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("paired", [True, False])
def test_pulling_an_objective_gives_each_arm_new_scenarios(paired):
    seen = {0: [], 1: [], 2: []}

    def objective(population, seeds):
        for (arm,), own in zip(population.tolist(), seeds.tolist(), strict=True):
            seen[arm] += own
        return population.expand(seeds.shape)

    bandit = UCB(3, exploration=5)
    for batch in (12, 50, 7):
        assert bandit.pull(objective, torch.arange(3.0)[:, None], batch, paired=paired) == batch
    assert bandit.means.tolist() == [0, 1, 2]
    assert [len(set(seeds)) for seeds in seen.values()] == bandit.counts.tolist()
    assert (seen[0] == seen[2][: len(seen[0])]) is paired
