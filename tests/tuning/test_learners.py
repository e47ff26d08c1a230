import threading
from contextlib import closing

import numpy as np
import pytest
import torch

from benchmarks.tuning.simulated import Case, SimulatedWorkers, tuned
from spsa_torch.executors.local import LocalExecutor
from spsa_torch.executors.streams import open_stream
from spsa_torch.optim import FishtestSPSA
from spsa_torch.tuning.learners import BanditTuner, ProbingTuner
from spsa_torch.tuning.objectives import ProgramObjective
from spsa_torch.tuning.values import ParameterValues
from spsa_torch.tuning.verification import _in_elo, _in_score, verdict

PARAMS = "x,0.0,-10,10,0.5,0.002\ndead,0.0,-10,10,0.5,0.002"


class Function(ProgramObjective):
    games_per_seed = 1

    def __init__(self, function, seed=0):
        super().__init__(ParameterValues(PARAMS))
        self.function, self.rng = function, np.random.default_rng(seed)

    def payoff(self, vector, seed):
        return self.function(float(vector[0]), self.rng)


def probed(objective, pairs=200, batch=4, seed=0):
    tuner = ProbingTuner(objective, objective.player, "rspsa", batch, pairs, seed=seed)
    for _ in range(pairs // batch):
        tuner.step()
    return tuner


def test_dead_parameters_are_chance_and_live_ones_are_found():
    tuner, engine = tuned(Case(63, 300, 45, 0.3, 4000, dead=60), "rspsa", 4000, seed=1, batch=50)
    found = list(tuner.sureness().values())
    assert sum(one["chance"] for one in found[:60]) >= 54
    assert not all(one["chance"] for one in found[60:])
    assert all(
        o["low"] <= best <= o["high"] for o, best in zip(found[60:], engine.best[60:], strict=True)
    )
    assert engine.elo(tuner.player.values.detach()) > -10


def test_a_score_says_which_parameter_matters():
    tuner = probed(Function(lambda x, rng: rng.normal(0, 0.3) - abs(x - 3)))
    x, dead = tuner.sureness().values()
    assert 2 < x["low"] < 3 < x["high"] < 4 and not x["chance"]
    assert dead == {"low": -10, "high": 10, "chance": True}


@pytest.mark.parametrize(("rate", "side"), [(1.0, 1), (0.5, -1), (0.25, 1)])
def test_values_that_fail_more_are_left_although_they_score_higher(rate, side):
    def score(x, rng):
        return np.nan if side * x > 5 and rng.random() < rate else side * x

    tuner = probed(Function(score))
    assert 4 < side * tuner.player.values[0] <= 5
    assert next(iter(tuner.fences.sentences.values())).startswith("x is kept at")


def test_failures_that_come_anywhere_fence_nothing_off():
    tuner = probed(Function(lambda x, rng: np.nan if rng.random() < 0.1 else -((x - 3) ** 2)))
    assert tuner.player.values[0].item() == pytest.approx(3, abs=0.5) and not tuner.fences.sentences


def test_a_bandit_avoids_a_setting_that_often_fails():
    objective = Function(lambda x, rng: np.nan if x > 5 and rng.random() < 0.4 else x)
    tuner = BanditTuner(objective, objective.player, "uniform", 90, 9)
    for _ in range(3):
        tuner.step()
    assert objective.player.values[0] == 0


def test_an_extended_classic_run_follows_the_longer_schedule():
    objective = Function(lambda x, rng: x)
    tuner = ProbingTuner(objective, objective.player, "classic", 1, 10)
    tuner.plan(30_000)
    values = torch.zeros(2, dtype=torch.float64)
    fishtest = FishtestSPSA([values], 0.5, pairs=30_000, maximize=True)
    for _ in range(3):
        tuner.step()
        fishtest.step_batched(lambda population, seeds: population[:, 0])
    assert objective.player.values[0].item() == pytest.approx(values[0].item())


def test_no_step_waits_for_a_slow_pair():
    """The first run ends only once the last step has begun."""
    nearly_done, calls = threading.Event(), iter(range(999))

    def score(x, rng):
        return -((x - 3) ** 2) if next(calls) or nearly_done.wait(30) else 1 / 0

    objective = Function(score)
    tuner = ProbingTuner(objective, objective.player, "rspsa", 4, 200)
    with closing(open_stream(LocalExecutor(workers=3), objective.with_notes)) as tuner.stream:
        for step in range(50):
            if step == 49:
                nearly_done.set()
            tuner.step()
    assert next(calls) == 400 and objective.player.values[0].item() == pytest.approx(3, abs=0.2)


def test_pairs_that_come_many_steps_late_do_not_make_the_tuner_swing():
    objective = Function(lambda x, rng: rng.normal(0, 0.3) - (x - 3) ** 2)
    tuner = ProbingTuner(objective, objective.player, "rspsa", 6, 360)
    tuner.stream = SimulatedWorkers(objective, 32, seed=0)
    for _ in range(60):
        tuner.step()
    assert objective.player.values[0].item() == pytest.approx(3, abs=0.2)


def test_a_stream_can_answer_in_order_and_hands_on_errors():
    second_done = threading.Event()

    def work(number):
        second_done.wait(30) if number == 0 else second_done.set()
        return 6 // (3 - number)

    with closing(open_stream(LocalExecutor(workers=2), work)) as stream:
        assert list(stream.in_order(zip(range(3)))) == [2, 3, 6]
        with pytest.raises(ZeroDivisionError):
            list(stream.in_order([(3,)]))


def test_the_verdict_is_that_of_the_interval_in_elo_and_in_points():
    rng, verdicts = np.random.default_rng(0), set()
    for _ in range(200):
        points = rng.choice(5, rng.integers(1, 30), p=rng.dirichlet([0.4] * 5)) / 2 - 1
        result = _in_elo(torch.tensor(points)) | {"verification_failures": {"tuned": 0, "start": 0}}
        sure = abs(result["elo"]) > result["elo_ci95"]
        verdicts.add(found := verdict(result, 0))
        assert found == (("better" if result["elo"] > 0 else "worse") if sure else "unclear")
    assert len(verdicts) == 3


@pytest.mark.parametrize(
    ("gains", "failed", "earlier", "expected"),
    [
        ([1] * 3, 0, 0, "unclear"),
        ([1] * 6, 0, 0, "better"),
        ([1] * 6, 0, 4, "better, with failures"),
        ([1] * 6, 1, 1, "unreliable"),
        ([np.nan] * 6, 6, 6, "unreliable"),
    ],
)
def test_a_command_that_fails_gets_no_clean_verdict(gains, failed, earlier, expected):
    result = _in_score(torch.tensor(gains, dtype=torch.float64))
    result["verification_failures"] = {"tuned": failed, "start": 0}
    assert verdict(result, earlier) == expected
