"""Randomness, groups, hooks, precision, buffers, Lightning and bad input."""

import copy
import math
import random

import pytest
import torch
from torch import nn

from spsa_torch import RSPSA, SPSA
from spsa_torch.optim import SecondOrderSPSA


def draws_of_a_step(optimizer):
    draws = []

    def closure():
        draws.append((float(nn.functional.dropout(torch.rand(64)).sum()), optimizer.pair_seed))
        return random.Random(len(draws)).random()

    optimizer.step(closure)
    return draws


def test_pairs_share_randomness_and_differ_from_one_another():
    optimizer, state = RSPSA([torch.zeros(2)], perturbations=5), torch.get_rng_state()
    draws = draws_of_a_step(optimizer) + draws_of_a_step(optimizer)
    assert draws[0::2] == draws[1::2]
    assert [len(set(column)) for column in zip(*draws, strict=True)] == [10, 10]
    optimizer.ask()
    assert torch.equal(torch.get_rng_state(), state)


@pytest.mark.parametrize("common", [True, False])
def test_seeds(common):
    optimizer = RSPSA(
        [torch.zeros(2)], perturbations=50, evaluations=3, common_random_numbers=common
    )
    seeds = optimizer.ask().seeds
    assert torch.equal(optimizer.ask().seeds, seeds)
    assert seeds.shape == (100, 3) and seeds.min() >= 0 and seeds.max() > 2**62
    assert torch.equal(seeds[0::2], seeds[1::2]) == common
    optimizer.tell(torch.arange(100))
    assert len(torch.cat([seeds, optimizer.ask().seeds]).unique()) == (300 if common else 600)


def test_the_default_seed_follows_manual_seed():
    seeds = []
    for seed in (1, 1, 2):
        torch.manual_seed(seed)
        seeds.append(int(SPSA([torch.zeros(1)]).ask().seeds[0]))
    assert seeds[0] == seeds[1] != seeds[2]


def test_groups_have_their_own_options_and_can_be_added():
    down, up, late = torch.zeros(2), torch.zeros(1, 2).double(), torch.zeros(())
    groups = [{"params": [down], "bounds": (-1, None)}, {"params": [up], "maximize": True}]
    optimizer = RSPSA(groups, bounds=(None, 2), lr=0.1, seed=0)
    for step in range(60):
        if step == 10:
            optimizer.add_param_group({"params": [late], "integer": True, "bounds": (-3.5, 9)})
        optimizer.step(lambda: down.sum() + up.sum() + late)
    assert down.tolist() + up[0].tolist() == pytest.approx([-1, -1, 2, 2], abs=0.2)
    assert late == -3
    assert optimizer.ask().population.shape[1] == 5


def test_a_refused_group_is_not_kept():
    optimizer = RSPSA([torch.zeros(2)])
    with pytest.raises(ValueError, match="lr"):
        optimizer.add_param_group({"params": [torch.zeros(1)], "lr": -1})
    assert len(optimizer.param_groups) == 1


@pytest.mark.parametrize("kind", [RSPSA, SPSA, SecondOrderSPSA])
def test_scale_is_a_change_of_units(kind):
    units = torch.tensor([2.0**-10, 1.0, 2.0**10], dtype=torch.float64)
    plain, scaled = torch.ones_like(units), units.clone()
    first, second = kind([plain], scale=1, seed=0), kind([scaled], scale=units, seed=0)
    for _ in range(10):
        first.step(lambda: plain.square().sum())
        second.step(lambda: (scaled / units).square().sum())
    torch.testing.assert_close(scaled / units, plain)


def test_frozen_and_shared_parameters():
    first, second = nn.Linear(2, 2), nn.Linear(2, 2)
    second.weight = first.weight
    frozen = first.bias.requires_grad_(False).clone()
    with pytest.warns(UserWarning, match="duplicate"):
        optimizer = RSPSA([*first.parameters(), *second.parameters()])

    def closure():
        return second(first(torch.ones(2))).square().sum()

    optimizer.step(closure)
    optimizer.load_state_dict(optimizer.state_dict())
    assert optimizer.ask().population.shape[1] == 6 and torch.equal(first.bias, frozen)
    first.bias.requires_grad_(True)
    optimizer.step(closure)
    assert not torch.equal(first.bias, frozen)


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16])
def test_steps_too_small_for_half_precision_add_up(dtype):
    point = torch.ones(1, dtype=dtype)
    optimizer = SPSA([point], lr=2e-4, perturbation_size=1e-6, alpha=0)
    for _ in range(100):
        optimizer.step(point.sum)
    assert point.item() == pytest.approx(0.98, abs=0.003)


@pytest.mark.parametrize("dtype", [torch.float16, torch.float32])
def test_overflow_never_reaches_the_weights(dtype):
    point = torch.ones(2, dtype=dtype)
    optimizer = SPSA([point], lr=1e30, alpha=0, momentum=0.9, seed=0)
    for value in (1.0, 1e8, 1e8, 1e300):
        optimizer.ask()
        optimizer.tell([value, 0.0])
        assert point.isfinite().all()


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16, torch.int64])
def test_weights_changed_from_outside_are_taken_up(dtype):
    point = torch.zeros(2, dtype=dtype)
    optimizer = RSPSA([point], lr=0.5)
    optimizer.step(point.sum)
    point.fill_(64)
    optimizer.step(point.sum)
    assert (point - 64).abs().max() < 4


def test_loading_probes_into_the_model_between_ask_and_tell_is_harmless():
    points = torch.zeros(2, 3)
    for point, overwrite in zip(points, (False, True), strict=True):
        optimizer = RSPSA([point], seed=0)
        population = optimizer.ask().population
        if overwrite:
            point.copy_(population[-1])
        optimizer.tell(population.sum(1))
    assert torch.equal(points[0], points[1])


def test_buffers_move_on_once_a_step_and_every_evaluation_sees_the_same():
    model, seen = nn.BatchNorm1d(2), []
    optimizer = RSPSA(model.parameters(), buffers=model.buffers())

    def closure():
        seen.append(int(model.num_batches_tracked))
        return model(torch.randn(8, 2)).square().sum()

    optimizer.step(closure)
    assert set(seen) == {0} and model.num_batches_tracked == 1


def test_hooks_fire_once_for_every_kind_of_step():
    point, calls = torch.zeros(2), []
    optimizer = RSPSA([point])
    optimizer.register_step_pre_hook(lambda *_: calls.append("before"))
    optimizer.register_step_post_hook(lambda *_: calls.append("after"))
    optimizer.step(point.sum)
    optimizer.step_batched(lambda population, _: population.sum(1))
    optimizer.tell(optimizer.ask().population.sum(1))
    assert calls == ["before", "after"] * 3


def test_a_state_dict_is_a_snapshot_and_a_wrong_one_is_refused():
    point = torch.zeros(2)
    optimizer = RSPSA([point])
    optimizer.step(point.sum)
    saved = optimizer.state_dict()
    kept = copy.deepcopy(saved)
    optimizer.load_state_dict(saved)
    optimizer.step(point.sum)
    torch.testing.assert_close(saved["state"], kept["state"])
    for other, state, message in [
        (optimizer, saved | {"format_version": 3}, "format 1 or 2"),
        (optimizer, saved | {"progress": {}}, "damaged"),
        (SPSA([point]), saved, "not of SPSA"),
        (RSPSA([torch.zeros(3)]), saved, "shape"),
        (RSPSA([point, torch.zeros(3)]), saved, "1 tensors, not 2"),
    ]:
        with pytest.raises(ValueError, match=message):
            other.load_state_dict(state)


@pytest.mark.filterwarnings("ignore")
def test_lightning(tmp_path):
    lightning = pytest.importorskip("lightning")
    from lightning.pytorch.plugins.environments import LightningEnvironment

    class Fit(lightning.LightningModule):
        def __init__(self):
            super().__init__()
            self.point = nn.Parameter(torch.zeros(2))

        def training_step(self, batch, index):
            return None if batch.isnan().any() else (self.point - batch).square().sum()

        def backward(self, loss):
            pass

        def configure_optimizers(self):
            return RSPSA(self.parameters(), seed=0)

    def fit(epochs, data=((1.0, 1.0),) * 12, accumulate=1, **resume):
        model, quiet = Fit(), {"enable_progress_bar": False, "enable_model_summary": False}
        where = {"accelerator": "cpu", "plugins": LightningEnvironment(), "logger": False}
        where["accumulate_grad_batches"] = accumulate
        trainer = lightning.Trainer(max_epochs=epochs, default_root_dir=tmp_path, **quiet, **where)
        trainer.fit(model, torch.utils.data.DataLoader(torch.tensor(data)), **resume)
        return model.point.detach(), trainer.checkpoint_callback.best_model_path

    unbroken, _ = fit(2)
    assert (unbroken - 1).abs().max() < 0.1
    assert torch.equal(fit(2, ckpt_path=fit(1)[1])[0], unbroken)
    # Every batch of a window counts, and one for which training_step returns None does not.
    skip = [(math.nan, 0.0)]
    found, _ = fit(12, [(0.0, 0.0), (3.0, 6.0), (0.0, 0.0), *skip, *skip * 4], accumulate=4)
    assert found.tolist() == pytest.approx([1, 2], abs=0.25)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (RSPSA, {"lr": math.nan}),
        (RSPSA, {"etas": (1.2, 0.5)}),
        (RSPSA, {"etas": 0.5}),
        (RSPSA, {"step_sizes": (1.0, 0.1)}),
        (RSPSA, {"coupling": 0}),
        (RSPSA, {"coupling": 1, "perturbation_size": 1}),
        (RSPSA, {"perturbations": 0}),
        (RSPSA, {"max_perturbations": 2, "perturbations": 3}),
        (RSPSA, {"evaluations": 1.5}),
        (RSPSA, {"directions": "gauss"}),
        (RSPSA, {"bounds": (1, 0)}),
        (RSPSA, {"bounds": (0.2, 0.8), "integer": True}),
        (RSPSA, {"scale": [1, 2]}),
        (RSPSA, {"scale": 0}),
        (RSPSA, {"seed": "a"}),
        (SPSA, {"momentum": 1}),
        (SPSA, {"perturbation_size": -1}),
        (SPSA, {"noise_injection": -1}),
        (SecondOrderSPSA, {"directions": "hadamard"}),
    ],
)
def test_a_bad_option_is_named(kind, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        kind([torch.zeros(3)], **options)


def test_misuse_is_named():
    point = torch.zeros(3)
    optimizer = RSPSA([point], perturbations=2)
    for call, message in [
        (optimizer.step, "needs a closure"),
        (lambda: optimizer.step(lambda: None), "one number, got None"),
        (lambda: optimizer.step(lambda: point), r"got shape \[3\]"),
        (lambda: optimizer.step(lambda: nn.Parameter(point).sum().backward()), "backward"),
        (lambda: optimizer.tell([0] * 4), "ask"),
        (lambda: optimizer.pair_seed, "closure"),
        (lambda: optimizer.step_batched(lambda *_: [0] * 3), r"shape \[4\]"),
        (lambda: RSPSA([nn.Parameter(point, requires_grad=False)]), "frozen"),
        (lambda: RSPSA([{"params": [point], "perturbations": 2}]), "whole optimizer"),
        (lambda: RSPSA([point.cfloat()]), "complex"),
        (lambda: SecondOrderSPSA([torch.zeros(1001)]), "up to 1000"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    assert not point.any()
