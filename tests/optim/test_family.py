"""What every optimizer promises: one table of optimizers, crossed with every test."""

import copy
import io
import math
import pickle
from functools import partial

import numpy as np
import pytest
import torch
from torch import nn
from torch.utils._python_dispatch import TorchDispatchMode

from spsa_torch import FDSA, RFDSA, RSPSA, SPSA
from spsa_torch.optim import OneMeasurementSPSA, SecondOrderSPSA, probing

FAMILY = {
    "spsa": partial(SPSA, momentum=0.5),
    "rspsa": RSPSA,
    "irprop": partial(RSPSA, etas=(0.7, 1.1)),
    "fdsa": FDSA,
    "rfdsa": RFDSA,
    "one_measurement": partial(OneMeasurementSPSA, perturbations=4),
    "second_order": SecondOrderSPSA,
}


@pytest.fixture(params=FAMILY)
def make(request):
    return partial(FAMILY[request.param], seed=0)


def bowl(points, seeds=None):
    return (points.double() - 1).square().sum(-1)


def train(optimizer, steps, objective=bowl):
    for _ in range(steps):
        optimizer.step_batched(objective)


def through_a_file(state):
    file = io.BytesIO()
    torch.save(state, file)
    return torch.load(io.BytesIO(file.getvalue()), weights_only=True)


@pytest.mark.parametrize("factor", [1e-25, -1e25])
def test_defaults_converge_whatever_the_unit_of_the_score(make, factor):
    point = torch.zeros(4)
    train(make([point], maximize=factor < 0), 80, lambda points, _: factor * bowl(points))
    assert bowl(point) < 0.1


@pytest.mark.parametrize("chunk", [probing.CHUNK_ELEMENTS, 1])
def test_the_three_ways_to_drive_it_agree(make, chunk, monkeypatch):
    monkeypatch.setattr(probing, "CHUNK_ELEMENTS", chunk)
    points = [torch.zeros(3, dtype=torch.float64) for _ in range(3)]
    closed, batched, told = (make([p], evaluations=2, noise_injection=0.01) for p in points)

    def noisy(population, seeds):
        return bowl(population)[:, None] * (1 + seeds % 7)

    for _ in range(4):
        first = closed.step(lambda: bowl(points[0]) * (1 + closed.pair_seed % 7))
        second = batched.step_batched(noisy)
        told.tell(noisy(*told.ask()).numpy())
        assert first == pytest.approx(second)
    torch.testing.assert_close(points[0], points[1])
    assert torch.equal(points[1], points[2]) and points[0].any()


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
@pytest.mark.parametrize("route", ["state_dict", "between ask and tell", "deepcopy", "pickle"])
def test_resumes_bit_for_bit(make, dtype, route):
    point = nn.Parameter(torch.zeros(3, dtype=dtype))
    optimizer = make([point], bounds=(np.float32(-5), np.full(3, 5.0)), max_perturbations=20)
    train(optimizer, 4)
    values = bowl(optimizer.ask().population) if "ask" in route else None
    if route in ("deepcopy", "pickle"):
        twin = (
            copy.deepcopy(optimizer)
            if route == "deepcopy"
            else pickle.loads(pickle.dumps(optimizer))
        )
    else:
        twin = make([copy.deepcopy(point)], seed=99)
        twin.load_state_dict(through_a_file(optimizer.state_dict()))
    for each in (optimizer, twin):
        if values is not None:
            each.tell(values)
        train(each, 4)
    other = twin.param_groups[0]["params"][0]
    assert other is not point and torch.equal(other, point)
    assert torch.equal(twin.state[other]["centre"], optimizer.state[point]["centre"])
    assert torch.equal(twin.ask().seeds, optimizer.ask().seeds)


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
def test_probes_and_parameters_stay_inside_the_bounds(make, dtype):
    point, low, high = torch.zeros(3, dtype=dtype), [-0.1, 0.2, -3.0], [0.1, 0.7, 3.0]
    optimizer = make([point], bounds=(low, high), noise_injection=0.05)
    for _ in range(50):
        population = optimizer.ask().population
        optimizer.tell(bowl(population))
        seen = torch.cat([population, point[None]]).double().numpy()
        assert (seen >= low).all() and (seen <= high).all()
    assert bowl(point) < 2


def test_integer_parameters_and_their_probes_are_whole(make):
    point, best = torch.zeros(3), torch.tensor([5.0, -3.0, 0.0])
    optimizer = make([point], integer=True)
    for _ in range(80):
        population = optimizer.ask().population
        optimizer.tell((population - best).square().sum(1))
        assert not population.frac().any() and not point.frac().any()
    assert (point - best).abs().max() <= 1


@pytest.mark.parametrize("error", [KeyError, KeyboardInterrupt])
def test_an_exception_leaves_everything_as_it_was(make, error):
    model = nn.Sequential(nn.Linear(2, 2), nn.BatchNorm1d(2)).bfloat16()
    optimizer = make(model.parameters(), buffers=model.buffers(), bounds=(-0.1, 0.1))
    before, generator = copy.deepcopy(model.state_dict()), torch.get_rng_state()
    budget = [0]

    def closure():
        loss = model(torch.randn(4, 2).bfloat16()).sum()
        if not budget:
            raise error
        return loss + budget.pop()

    with pytest.raises(error):
        optimizer.step(closure)
    torch.testing.assert_close(model.state_dict(), before, rtol=0, atol=0)
    assert torch.equal(torch.get_rng_state(), generator)


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
def test_bad_values_are_skipped_with_a_warning_and_then_refused(make, bad):
    point = torch.zeros(3)
    optimizer = make([point], perturbations=4)
    with pytest.warns(RuntimeWarning, match="NaN or infinite"):
        train(optimizer, 40, lambda points, _: bowl(points).index_fill(0, torch.tensor(1), bad))
    assert bowl(point) < 1
    before = point.clone()
    with pytest.warns(RuntimeWarning), pytest.raises(ValueError, match="10 steps in a row"):
        train(optimizer, 10, lambda points, _: bowl(points) * bad)
    assert torch.equal(point, before)


@pytest.mark.filterwarnings("ignore:every difference")
def test_a_plateau_is_left(make):
    def cliff(points, seeds):
        return -(points[:, 0] - 3).clamp(0, 1).ceil()

    point = torch.zeros(2)
    optimizer, widest = make([point], perturbations=8), 0.0
    for _ in range(30):
        optimizer.step_batched(cliff)
        widest = max(widest, optimizer.diagnostics()["perturbation_size/mean"])
    assert widest > 1.5 and point[0] > 0


def test_an_endless_plateau_gets_a_warning_and_no_step(make):
    point = torch.ones(2)
    optimizer = make([point])
    with pytest.warns(RuntimeWarning, match="every difference is zero"):
        train(optimizer, 40, lambda points, _: torch.full((len(points),), 0.1))
    assert point.eq(1).all() and optimizer.diagnostics()["nonzero_differences"] == 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["spsa", "rspsa", "rfdsa"])
def test_an_exact_optimum_is_no_plateau(name):
    point = torch.zeros(2)
    train(FAMILY[name]([point]), 60, lambda points, _: points.square().sum(1))
    assert not point.any()


@pytest.mark.filterwarnings("error")
def test_schedulers_take_effect(make):
    moves = []
    for factor in (1.0, 0.25, 0.0):
        point = torch.zeros(3, dtype=torch.float64)
        optimizer = make([point], lr=1e-3)
        scheduler = torch.optim.lr_scheduler.StepLR(optimizer, 1, factor)
        optimizer.tell(bowl(optimizer.ask().population))
        scheduler.step()
        before = point.clone()
        train(optimizer, 1)
        moves.append(point - before)
    torch.testing.assert_close(moves[1], moves[0] / 4)
    assert moves[0].any() and not moves[2].any()


class ReadsOfMeta(TorchDispatchMode):
    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        if function is torch.ops.aten._local_scalar_dense.default and args[0].is_meta:
            return 0.5
        return function(*args, **(kwargs or {}))


@pytest.mark.parametrize("name", [name for name in FAMILY if name != "second_order"])
def test_stays_on_the_parameters_device(name):
    model = nn.Linear(3, 2, device="meta")
    optimizer = FAMILY[name](model.parameters(), bounds=(-1, [1, 2]), noise_injection=0.1)
    with ReadsOfMeta():
        for _ in range(2):
            population, seeds = optimizer.ask()
            optimizer.tell(torch.arange(len(seeds)))
        optimizer.step(lambda: torch.rand(()) + optimizer.pair_seed % 2)
    assert population.is_meta and seeds.is_meta
    assert optimizer.state[model.bias]["centre"].is_meta


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs CUDA")
def test_on_cuda(make):
    point, state = torch.zeros(4, device="cuda"), torch.cuda.get_rng_state()
    optimizer = make([point])
    for _ in range(80):
        optimizer.step(lambda: bowl(point) + 0.01 * torch.rand((), device="cuda"))
    assert bowl(point) < 0.5 and torch.equal(torch.cuda.get_rng_state(), state)
