"""Settings of ordinary torch projects in which an optimizer could go wrong silently."""

import copy
import subprocess
import sys
from collections import Counter
from functools import partial
from pathlib import Path

import pytest
import torch
from torch import nn
from torch.utils._python_dispatch import TorchDispatchMode

from spsa_torch import RSPSA, SPSA
from spsa_torch.optim import GradientEstimator, OneMeasurementSPSA, SecondOrderSPSA, low_memory
from spsa_torch.optim.directions import counted_signs
from spsa_torch.optim.low_rank import LowRankBatch

RULES = [RSPSA, partial(RSPSA, perturbations=6), SPSA, partial(RSPSA, low_memory=True)]


def regression():
    torch.manual_seed(0)
    model, inputs = nn.Linear(3, 1), torch.randn(16, 3)
    return model, lambda: (model(inputs)[:, 0].float() - inputs.sum(1)).square().mean()


@pytest.mark.parametrize("make", RULES)
@pytest.mark.parametrize("mode", [partial(torch.autocast, "cpu"), torch.inference_mode])
def test_steps_inside_autocast_or_inference_mode_and_then_outside(make, mode):
    model, loss = regression()
    start, optimizer = loss().item(), make(model)
    with mode():
        for _ in range(25):
            optimizer.step(loss)
        assert loss() < start / 2
    optimizer.step(loss)
    assert loss() < start / 2


def test_zeros_do_not_borrow_their_scale_from_frozen_tensors():
    frozen = nn.Parameter(torch.full((3,), 50.0), requires_grad=False)
    optimizer = SPSA([frozen, nn.Parameter(torch.full((3,), 0.25)), nn.Parameter(torch.zeros(3))])
    assert optimizer.param_groups[0]["scale"][2] == 0.25


@pytest.mark.parametrize("when", [0, 7])
@pytest.mark.parametrize(
    "make",
    [partial(SPSA, momentum=0.5), partial(OneMeasurementSPSA, perturbations=4), SecondOrderSPSA],
)
def test_an_outlier_does_no_lasting_harm(make, when):
    point = torch.zeros(4)
    optimizer = make([point], seed=0)
    for step in range(90):
        values = (optimizer.ask().population - 1).square().sum(1)
        values[0] += 1e6 * (step == when)
        optimizer.tell(values)
    assert (point - 1).square().sum() < 0.1


def test_a_run_that_gets_worse_says_so():
    point = torch.ones(3)
    optimizer = SPSA([point], lr=1e-2, alpha=0, seed=0)
    with pytest.warns(RuntimeWarning, match="steadily worse"):
        for step in range(25):
            optimizer.step(lambda step=step: point.sum() + step)


def test_bounds_that_scipy_would_read_otherwise(recwarn):
    for clear in (([0, 0], [1, 1]), ([0, 1], [500, 12]), tuple(torch.tensor([[0, 1], [10, 20]]))):
        RSPSA([torch.zeros(2)], bounds=clear)
    assert not recwarn
    with pytest.warns(RuntimeWarning, match="SciPy"):
        RSPSA([torch.zeros(2)], bounds=[(0, 1), (10, 20)])
    with pytest.raises(ValueError, match="SciPy"):
        RSPSA([torch.zeros(3)], bounds=[(0, 1)] * 3)


@pytest.mark.parametrize("make", RULES)
def test_a_modules_buffers_move_once_a_step_and_not_in_evaluate(make):
    model, inputs = nn.BatchNorm1d(2), torch.arange(8.0).view(4, 2)
    optimizer = make(model)
    model.double()  # This replaces the buffers.

    def loss():
        return model(inputs.double()).exp().sum()

    optimizer.step(loss)
    value = optimizer.evaluate(loss, repeats=2)
    assert model.num_batches_tracked == 1 and optimizer.value == value == loss()
    assert optimizer.best.value <= value and len(optimizer.best.point) == 4


class Traffic(TorchDispatchMode):
    """Counts operations, and answers what is read back from the meta device."""

    def __init__(self):
        super().__init__()
        self.counts = Counter()

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        self.counts[function.overloadpacket.__name__] += 1
        if function is torch.ops.aten._to_copy.default and kwargs.get("device") == torch.device(
            "cpu"
        ):
            self.counts["reads"] += args[0].is_meta
            return torch.rand(args[0].shape) if args[0].is_meta else function(*args, **kwargs)
        return function(*args, **(kwargs or {}))


@pytest.mark.parametrize("make", [RSPSA, SPSA])
def test_on_a_device_a_step_reads_back_once_and_copies_in_bulk(make):
    params = [torch.zeros(3, device="meta") for _ in range(40)]
    optimizer = make(params, perturbations=4)
    with Traffic() as traffic:
        for _ in range(3):
            optimizer.step(params[0].sum)
    assert traffic.counts["reads"] == 3 and traffic.counts["copy_"] < 10
    assert traffic.counts["random_"] == 3  # The evaluations' seeds, but no signs.


def test_counted_signs_are_fair_independent_and_the_same_in_any_chunks():
    draw = partial(counted_signs, size=70, generator=torch.Generator(), device=torch.device("cpu"))
    signs = draw(range(20_000))
    assert signs.abs().eq(1).all() and signs.mean(0).abs().max() < 0.03
    torch.testing.assert_close(signs.T @ signs / len(signs), torch.eye(70), atol=0.04, rtol=0)
    assert (signs[1:] * signs[:-1]).mean().abs() < 0.005 and torch.equal(
        draw(range(5, 6)), signs[5:6]
    )


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
@pytest.mark.parametrize("kind", [RSPSA, SPSA])
def test_low_memory_learns_resumes_and_leaves_no_drift(kind, dtype, monkeypatch):
    monkeypatch.setattr(low_memory, "SMALLEST_SLICE", 4)
    torch.manual_seed(0)
    point = torch.randn(8, 5).to(dtype).T
    optimizer = kind([point], low_memory=True, perturbations=4, bounds=(-4, 4))

    def loss(x=point):
        return (x.float() - 1).square().mean()

    for _ in range(120):
        optimizer.step(loss)
    assert loss() < 0.1 and not optimizer.state
    twin = copy.deepcopy(optimizer)
    (other,) = twin.param_groups[0]["params"]
    optimizer.step(loss)
    twin.step(partial(loss, other))
    optimizer.param_groups[0]["lr"] = 0.0
    for _ in range(8):
        optimizer.step(loss)
    with pytest.raises(ZeroDivisionError):
        optimizer.step(lambda: 1 / 0)
    assert torch.equal(point, other)


@pytest.mark.parametrize("low", [False, True])
def test_half_precision_steps_add_up_as_in_full_precision(low):
    point = torch.full((64,), 1.5, dtype=torch.bfloat16)
    optimizer = SPSA(
        [point], 1e-3, 0.125, alpha=0, gamma=0, perturbations=32, low_memory=low, seed=0
    )
    for _ in range(30):
        optimizer.step(lambda: point.float().sum())
    assert point.float().mean() == pytest.approx(1.47, abs=0.008)


def test_low_rank_probes_are_those_of_a_perturbed_model():
    torch.manual_seed(0)
    layer = nn.TransformerEncoderLayer(4, 2, 6, dropout=0.0)
    model = nn.Sequential(nn.Embedding(5, 4), layer, nn.Linear(4, 5)).double()
    model[2].weight = model[0].weight
    tokens, estimator = torch.randint(5, (6, 3)), GradientEstimator(model, 0.05, perturbations=3)
    with torch.no_grad():
        factors, expected = estimator._begin(LowRankBatch).factors, []
    signs = [torch.einsum("pi,pj->pij", *f).flatten(1) if f[1:] else f[0] for f in factors.values()]
    signs, centre = torch.cat(signs, 1).double(), nn.utils.parameters_to_vector(model.parameters())
    for row, twin in enumerate(copy.deepcopy(model) for _ in range(6)):
        probe = centre + 0.05 * (-1) ** row * signs[row // 2]
        nn.utils.vector_to_parameters(probe, twin.parameters())
        expected.append(twin(tokens[row]).sin().sum().item())
    estimator.step_low_rank(lambda row: model(row).sin().sum(), tokens)
    slopes = torch.tensor(expected).double().view(3, 2).diff()[:, 0] / -0.1
    gradient = torch.cat([param.grad.flatten() for param in model.parameters()])
    torch.testing.assert_close(gradient, slopes @ signs / 3, atol=1e-3, rtol=1e-4)
    with pytest.raises(ValueError, match="use SPSA"):
        RSPSA(model).step_low_rank(lambda: 0)


def test_replicas_stay_equal(tmp_path):
    script = Path(__file__).with_name("replicas.py")
    subprocess.run([sys.executable, script, tmp_path], check=True, timeout=600)
    first, second = (torch.load(tmp_path / f"{rank}.pt") for rank in (0, 1))
    for case in ("adaptive", "smooth", "low memory", "split"):
        torch.testing.assert_close(first[case], second[case], rtol=0, atol=0)
        assert not torch.equal(first[case]["0.weight"], first["start"]["0.weight"])
    torch.testing.assert_close(
        first["split"]["0.weight"], first["alone"]["0.weight"], rtol=0, atol=0
    )
    assert 2 * first["split calls"] == first["alone calls"] and "FSDP" in first["sharded"]
    assert not torch.equal(first["alone"]["0.weight"], second["alone"]["0.weight"])
