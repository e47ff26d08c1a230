"""The estimators and update rules against torch, SciPy and the paper's formulas."""

import pytest
import scipy.linalg
import torch

from spsa_torch import FDSA, RFDSA, RSPSA, SPSA
from spsa_torch.optim import GradientEstimator, OneMeasurementSPSA, SecondOrderSPSA
from spsa_torch.optim.directions import bernoulli, hadamard

CPU = torch.device("cpu")


def quadratic(size, seed=0):
    """Central differences of it are exact gradients."""
    generator = torch.Generator().manual_seed(seed)
    mix = torch.randn(size, size, generator=generator, dtype=torch.float64)
    start = torch.randn(size, generator=generator, dtype=torch.float64)
    return (lambda x, seeds=None: (x @ mix).square().sum(-1)), start, 2 * mix @ mix.T


def assert_follows(optimizer, reference, loss, steps=40):
    ours, theirs = (each.param_groups[0]["params"][0] for each in (optimizer, reference))
    for _ in range(steps):
        optimizer.step_batched(loss)
        reference.zero_grad()
        loss(theirs).backward()
        reference.step()
        torch.testing.assert_close(ours, theirs.detach(), rtol=0, atol=1e-9)


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize(
    ("kind", "probes"),
    [
        (RFDSA, {"coupling": 2.0}),
        (RFDSA, {"perturbation_size": 0.1}),
        (RSPSA, {"coupling": 2.0, "directions": "hadamard", "perturbations": 8}),
        (RSPSA, {"perturbation_size": 0.1, "directions": "hadamard", "perturbations": 8}),
    ],
)
def test_exact_gradients_give_torch_rprop(kind, probes, maximize):
    loss, start, _ = quadratic(7)
    shared = {"lr": 0.01, "etas": (0.5, 1.2), "step_sizes": (1e-3, 0.05), "maximize": maximize}
    reference = torch.optim.Rprop([start.clone().requires_grad_()], **shared)
    assert_follows(kind([start], **shared, **probes), reference, loss, steps=60)


def test_constant_gains_give_torch_sgd():
    loss, start, _ = quadratic(5)
    reference = torch.optim.SGD([start.clone().requires_grad_()], lr=0.01, momentum=0.5)
    assert_follows(FDSA([start], lr=0.01, momentum=0.5, alpha=0, gamma=0), reference, loss)


def test_spalls_gain_sequences():
    loss, point, _ = quadratic(4)
    optimizer = SPSA([point], lr=0.02, perturbation_size=0.3, stability=10, seed=1)
    for k in range(10):
        before, (plus, minus) = point.clone(), optimizer.ask().population
        width = 0.3 / (k + 1) ** 0.101
        torch.testing.assert_close((plus - before).abs(), torch.full_like(point, width))
        optimizer.tell([loss(plus), loss(minus)])
        gradient = (loss(plus) - loss(minus)) / (plus - minus)
        torch.testing.assert_close(point, before - 0.02 / (k + 11) ** 0.602 * gradient)


def test_coupled_probes_are_rho_step_sizes_wide():
    loss, point, _ = quadratic(6)
    optimizer = RSPSA([point], lr=0.1, etas=(0.5, 1.2), coupling=3.0, seed=0)
    for _ in range(10):
        optimizer.step_batched(loss)
    widths = (optimizer.ask().population - point).abs()
    sizes = optimizer.state[point]["step_size"]
    assert len(sizes.unique()) > 1
    torch.testing.assert_close(widths, 3 * sizes.expand_as(widths))


@pytest.mark.parametrize(("r", "q"), [(16, 1), (4, 4), (1, 16), (1, 1)])
def test_estimator_error_follows_equation_7(r, q):
    """f = x . (mean + noise). The printed equation swaps E[f'^2] and E[f']^2."""
    size, variance, generator = 200, 4.0, torch.Generator().manual_seed(0)
    point, errors = torch.zeros(size), []
    estimator = GradientEstimator([point], perturbations=r, evaluations=q, seed=0)
    for _ in range(1500 if r == 1 else 200):
        slopes = 1 + variance**0.5 * torch.randn(r, q, size, generator=generator)
        population = estimator.ask().population
        estimator.tell((slopes.repeat_interleave(2, 0) * population[:, None]).sum(2))
        errors.append((point.grad - 1).square().mean())
    errors = torch.stack(errors)
    predicted = (size - 1) * (1 + variance / q) / r + variance / (r * q)
    print(
        f"r={r} q={q}: {errors.mean():.1f} ± {2 * errors.std() / len(errors) ** 0.5:.1f}", predicted
    )
    assert errors.mean() == pytest.approx(predicted, rel=0.15)


@pytest.mark.parametrize("size", [1, 7, 8, 20])
def test_hadamard_directions_are_sylvesters_rows(size):
    cycle = 2 ** size.bit_length()
    expected = torch.tensor(scipy.linalg.hadamard(cycle)[:, 1 : size + 1]).float()
    assert torch.equal(hadamard(range(cycle, 2 * cycle), size, None, CPU), expected)


def test_bernoulli_directions_are_fair_and_independent():
    signs = bernoulli(range(20_000), 13, torch.Generator().manual_seed(0), CPU)
    assert signs.abs().eq(1).all() and signs.mean(0).abs().max() < 0.03
    torch.testing.assert_close(signs.T @ signs / len(signs), torch.eye(13), atol=0.03, rtol=0)


def test_directions_may_be_a_function():
    def normal(rows, size, generator, device):
        return torch.randn(len(rows), size, generator=generator).to(device)

    point, slopes = torch.zeros(3), torch.tensor([1.0, -2.0, 3.0])
    estimator = GradientEstimator([point], perturbations=20_000, directions=normal, seed=0)
    estimator.step_batched(lambda population, _: population @ slopes)
    torch.testing.assert_close(point.grad, slopes, atol=0.1, rtol=0)


def test_gradient_at_a_bound_uses_the_span_that_is_left():
    point = torch.tensor([0.0, 0.45, 0.5, 0.3], dtype=torch.float64)
    bounds = [0, 0, 0, 0.3], [0.5, 0.5, 0.5, 0.3]
    estimator = GradientEstimator([point], 0.2, bounds=bounds, directions="coordinates")
    estimator.step(lambda: 3 * point.sum())
    assert point.grad.tolist() == pytest.approx([3, 3, 3, 0])


def test_the_estimator_moves_nothing_and_leaves_no_stale_gradient():
    point = torch.ones(3)
    estimator = GradientEstimator([point])
    estimator.step(point.sum)
    assert point.grad.all() and point.eq(1).all()
    estimator.step(lambda: 0.0)
    assert not point.grad.any()


def test_one_measurement_is_unbiased_whatever_the_offset():
    point, slopes = torch.zeros(3), torch.tensor([1.0, -2.0, 3.0])
    optimizer = OneMeasurementSPSA([point], lr=1.0, alpha=0, perturbations=20_000, seed=0)
    population = optimizer.ask().population
    assert len(population) == 20_000
    optimizer.tell(1000 + population @ slopes)
    torch.testing.assert_close(point, -slopes, atol=0.1, rtol=0)


@pytest.mark.parametrize("sign", [1, -1])
def test_second_order_learns_the_hessian_and_solves_an_ill_conditioned_problem(sign):
    loss, point, hessian = quadratic(4, seed=2)
    assert torch.linalg.cond(hessian) > 50
    optimizer = SecondOrderSPSA([point], maximize=sign < 0, seed=0)
    for _ in range(200):
        optimizer.step_batched(lambda population, _: sign * loss(population))
    torch.testing.assert_close(optimizer.hessian(), sign * hessian, atol=0.01, rtol=0)
    assert point.norm() < 1e-6


def test_noise_injection_moves_both_sides_alike():
    optimizer = SPSA([torch.zeros(2)], 0.1, 0.01, noise_injection=0.5, perturbations=2000, seed=0)
    plus, minus = optimizer.ask().population.view(-1, 2, 2).unbind(1)
    torch.testing.assert_close((plus - minus).abs(), torch.full_like(plus, 0.02))
    middles = (plus + minus) / 2
    assert middles.abs().max() <= 0.5
    assert middles.var() == pytest.approx(0.5**2 / 3, rel=0.1)


def test_the_batch_grows_as_steps_shrink():
    point = torch.ones(1, dtype=torch.float64)
    options = {"lr": 1.0, "etas": (0.5, 1.2), "perturbations": 2, "max_perturbations": 12}
    optimizer, counts = RSPSA([point], **options), []
    for step in range(8):
        population = optimizer.ask().population
        counts.append(len(population) // 2)
        # A flip, then the step that iRPROP- sits out, and so on.
        optimizer.tell(population * (-1) ** step)
    assert counts == [2, 2, 4, 4, 8, 8, 12, 12]


def test_calibrated_gains_can_be_read_back_and_passed_in():
    loss, start, _ = quadratic(5)
    for kind, names in ((SPSA, {"lr": "gain"}), (RSPSA, {"lr": "lr"})):
        first, second = start.clone(), start.clone()
        calibrated = kind([first], perturbations=6, seed=0)
        calibrated.step_batched(loss)
        group = calibrated.param_groups[0]
        given = {argument: group[key] for argument, key in names.items()}
        kind([second], scale=group["scale"], perturbations=6, seed=0, **given).step_batched(loss)
        torch.testing.assert_close(first, second)
        assert not torch.equal(first, start)


def test_lr_is_the_first_step_size():
    point = torch.zeros(6)
    RSPSA([point], lr=0.25, seed=0).step(lambda: point @ torch.rand(6))
    assert point.abs().eq(0.25).all()
