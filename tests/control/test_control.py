import math

import pytest
import torch
from torch import nn

from spsa_torch import RSPSA
from spsa_torch.arena.tally import Tally
from spsa_torch.envs import check_env
from spsa_torch.envs.backend import tensor_path
from spsa_torch.envs.control import MountainCar, Pursuit, pursuit
from spsa_torch.envs.randomness import scenario_seeds
from spsa_torch.envs.starts import with_start
from spsa_torch.games.control import ControlObjective
from spsa_torch.players.control import CarPolicy, PursuerPolicy

PROBLEMS = [(MountainCar(), CarPolicy), (Pursuit(), PursuerPolicy)]
SEEDS = scenario_seeds(0, 0, 256)
# Near pushing with the velocity, and near steering by the bearing and the sight-line rate.
DECENT = {CarPolicy: [0, 0, 0, 0, 1, 0, 0, 0], PursuerPolicy: [1, 0, 2, 0, 0, 0] * 2}


def population(policy, count):
    centre = torch.tensor(DECENT[policy])
    return centre + 0.2 * torch.randn(
        count, len(centre), generator=torch.Generator().manual_seed(0)
    )


def test_the_car_conforms():
    class ShortRun(MountainCar):
        def init(self, seeds):
            state = super().init(seeds)
            return state._replace(steps=state.steps + 960)

    check_env(ShortRun(wind=300))


@pytest.mark.parametrize(("env", "policy"), PROBLEMS)
def test_kernels_agree_with_torch_and_are_pure(env, policy):
    objective, vectors = ControlObjective(env, policy()), population(policy, 16)
    seeds = SEEDS.view(16, 16)
    compiled = objective(vectors, seeds)
    with tensor_path():
        reference = objective(vectors, seeds)
    assert 0.1 < compiled.mean() < 0.9 and compiled.min() >= 0 and compiled.max() <= 1
    # A near miss can magnify a last-place difference in sin or tanh.
    assert ((compiled - reference).abs() < 1e-3).float().mean() >= 0.98
    assert torch.equal(objective(vectors[5:8], seeds[5:8, 3:]), compiled[5:8, 3:])


@pytest.mark.parametrize(("env", "policy"), PROBLEMS)
def test_starts_can_be_shared_without_the_noise(env, policy):
    same_starts = with_start(scenario_seeds(0, 1, 256), SEEDS)
    assert torch.equal(env.init(SEEDS).position, env.init(same_starts).position)
    objective, vector = ControlObjective(env, policy()), population(policy, 1)
    assert not torch.equal(objective(vector, SEEDS[None]), objective(vector, same_starts[None]))
    assert len(env.init(torch.arange(50)).position.unique(dim=0)) == 50


@pytest.mark.parametrize(("env", "policy"), PROBLEMS)
def test_steps_stay_on_the_device_in_float32(env, policy):
    state = env.init(SEEDS.to("meta"))
    outputs = policy().to("meta")(env.observe(state))
    state = env.step(state, outputs if policy is PursuerPolicy else outputs.argmax(1))
    assert all(field.is_meta and field.dtype != torch.float64 for field in state)
    assert env.payoffs(state).dtype == torch.float32


def test_the_car_follows_the_papers_equations():
    env = MountainCar(wind=0)
    state = env.init(SEEDS[:1])
    p, v, mass, slope = (float(x) for x in state[1:5])
    for step in range(40):
        push = 1 if step % 3 else -1
        state = env.step(state, torch.tensor([int(push > 0)]))
        v += (push - 2.5 * slope * math.cos(3 * p)) * 0.001 / mass
        p += v
    assert (float(state.position), float(state.velocity)) == pytest.approx((p, v), abs=1e-5)


def test_the_cars_three_endings():
    env = MountainCar()
    ends = env.init(SEEDS[:4])._replace(
        position=torch.tensor([-1.2, 0.0, 0.5, 0.5]),
        velocity=torch.tensor([0.0, 0.0, 0.0, 0.07]),
        furthest=torch.full((4,), 0.5),
        steps=torch.tensor([512, 1024, 9, 9]),
    )
    assert env.payoffs(ends)[:, 0].tolist() == pytest.approx([0.125, 0.5, 1, 0.5], abs=1e-3)


def test_pursuers_see_one_step_late():
    env = Pursuit()
    start = env.init(SEEDS[:1])
    start.position[0, 2], start.heading[0, 2] = torch.tensor([100.0, 5.0]), math.pi / 2
    seen = env.observe(env.step(start, torch.ones(1, 2)))[0, 0]
    mean = (100 + math.hypot(100, 10)) / 2
    lag = (100 - mean) / (100 + mean + 2)
    expected = [0, math.exp(-1), math.tanh(0.016 * math.pi * 2), -380 / 500, lag]
    assert seen.tolist() == pytest.approx(expected, abs=1e-5)


def test_the_evader_uses_all_four_moods_and_a_capture_ends_the_trial():
    env, policy, moods = Pursuit(), PursuerPolicy().requires_grad_(False), set()
    policy.weights.copy_(torch.tensor(DECENT[PursuerPolicy]).view(2, 6))
    state = env.init(SEEDS[:64])
    for _ in range(env.max_steps):
        state = env.step(state, policy(env.observe(state)))
        moods.update(state.mood.tolist())
    assert moods == {0, 1, 2, 3} and state.done.all() and state.caught.any()
    assert (state.steps[state.caught] < pursuit.STEPS).all()
    assert torch.equal(env.payoffs(state)[:, 0] == 1, state.caught)


def test_a_tally_sees_the_steps_that_a_kernel_would_hide():
    objective = ControlObjective(MountainCar(), CarPolicy())
    objective.tally = Tally(objective.player)
    objective(population(CarPolicy, 1), SEEDS[None, :1])
    assert objective.tally.settle() > 10


def test_any_module_can_drive():
    seeds, env = SEEDS[None, :8], MountainCar()
    linear = ControlObjective(env, nn.Linear(2, 2, bias=False))
    expected = ControlObjective(env, CarPolicy())(torch.tensor([DECENT[CarPolicy]]), seeds)
    assert torch.allclose(linear(torch.tensor([[0.0, -1, 0, 1]]), seeds), expected, atol=1e-4)


@pytest.mark.parametrize(("env", "policy"), PROBLEMS)
def test_rspsa_learns(env, policy):
    player = policy()
    objective = ControlObjective(env, player)
    optimizer = RSPSA(player.parameters(), lr=0.1, perturbations=128, maximize=True, seed=0)
    before = objective(player.weights.view(1, -1), SEEDS[None]).mean()
    for _ in range(30):
        optimizer.step_batched(objective)
    assert objective(player.weights.view(1, -1), SEEDS[None]).mean() > before + 0.1


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="wind"):
        MountainCar(wind=-1)
    with pytest.raises(ValueError, match="CarPolicy cannot play Pursuit"):
        ControlObjective(Pursuit(), CarPolicy())
    with pytest.raises(ValueError, match=r"\[P, 12\]"):
        ControlObjective(Pursuit(), PursuerPolicy())(torch.zeros(1, 8), SEEDS[None])
    with pytest.raises(ValueError, match=r"Linear failed .* a score for each action, \[256, 2\]"):
        ControlObjective(MountainCar(), nn.Linear(2, 1))(torch.zeros(1, 3), SEEDS[None])
