"""RSPSA with no settings, on the kinds of problem that break gradient-free methods."""

import runpy
from pathlib import Path

import pytest
import torch
from torch import nn

from spsa_torch import RSPSA
from spsa_torch.optim import call_population

EXAMPLES = Path(__file__).parents[2] / "examples"


def tune(point, objective, steps, **options):
    optimizer = RSPSA([point], seed=0, **options)
    for _ in range(steps):
        optimizer.step_batched(lambda population, _: objective(population))
    return point


@pytest.mark.parametrize("distance", [1e-4, 1e4])
def test_the_optimum_may_be_far_nearer_or_further_than_guessed(distance):
    point = tune(torch.zeros(5), lambda x: (x / distance - 1).square().sum(1), 150)
    assert (point / distance - 1).abs().max() < 0.01


@pytest.mark.parametrize("groups", [1, 3])
def test_step_sizes_learn_the_units(groups):
    point, units = torch.zeros(6), torch.logspace(-2, 2, 6)
    optimizer = RSPSA([{"params": [part]} for part in point.chunk(groups)], seed=0)
    for _ in range(300):
        optimizer.step_batched(lambda x, _: (x / units - 1).square().sum(1))
    assert (point / units - 1).abs().max() < 0.01


@pytest.mark.parametrize("etas", [None, (0.5, 1.2)])
def test_a_steep_slope_at_a_bound_does_not_drown_the_others(etas):
    def loss(x):
        return 100 * x[:, 0] + (x[:, 1:] - 0.3).square().sum(1)

    point = tune(torch.full((4,), 0.8), loss, 200, bounds=(0, 1), etas=etas)
    assert point.tolist() == pytest.approx([0, 0.3, 0.3, 0.3], abs=0.01)


@pytest.mark.filterwarnings("ignore:every difference")
@pytest.mark.parametrize("etas", [None, (0.8, 1.2)])
def test_a_far_edge_of_a_plateau_is_crossed(etas):
    point = tune(torch.zeros(3), lambda x: 1.0 * (x[:, 0] < 2), 100, lr=0.01, etas=etas)
    assert point[0] >= 2


@pytest.mark.parametrize("seed", range(3))
def test_a_saturating_network_does_not_run_away(seed):
    torch.manual_seed(seed)
    net = nn.Sequential(nn.Linear(4, 6), nn.Sigmoid(), nn.Linear(6, 8), nn.Sigmoid())
    inputs = torch.randn(32, 4)

    def loss(population):
        return (call_population(net, population, inputs) - 0.15).square().mean((1, 2))

    point = tune(torch.randn(86), loss, 80)
    assert loss(point[None]) < 0.005 and point.abs().max() < 50


LIMITS = {"closure": 0.1, "batched": 0.15, "with_adam": 0.02, "variant": 0.1, "low_rank": 0.1}


@pytest.mark.parametrize(("name", "limit"), [*LIMITS.items(), ("hugging_face", 0.9)])
def test_example(name, limit, capsys):
    if name == "hugging_face":
        pytest.importorskip("transformers")
    runpy.run_path(str(EXAMPLES / f"{name}.py"))
    assert float(capsys.readouterr().out.split()[-1]) < limit


def test_ask_tell_example():
    names = runpy.run_path(str(EXAMPLES / "ask_tell.py"))
    assert abs(names["margin"] - 120) < 10 and names["depth"] == 7
