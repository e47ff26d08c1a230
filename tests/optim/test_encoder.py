"""The encoder problem, its benchmark, and the optimizers' configs."""

import json

import numpy as np
import pytest
import torch

from benchmarks.encoder import CONSTANT, single_pairs
from benchmarks.optimizers.problems import encoder_outputs
from spsa_torch import SPSA
from spsa_torch.cli import main
from spsa_torch.envs.encoder import Encoder
from spsa_torch.games.encoder import EncoderObjective
from spsa_torch.players.encoder import EncoderNet


def test_targets_follow_appendix_b():
    env = Encoder()
    targets = env.targets(torch.arange(2000))
    pulls = (targets - torch.eye(10)).abs()
    assert targets.min() >= 0 and targets.max() <= 1 and pulls.max() <= 0.5
    assert pulls.var() == pytest.approx(0.5**2 / 12, rel=0.02)
    assert env.error(targets.mean(0)) < 1e-4
    assert env.error(torch.full((10, 10), 0.3)) == pytest.approx(0.0225)


def test_the_objective_is_equation_12():
    env, population = Encoder(), torch.randn(3, 115)
    seeds = torch.arange(6).view(3, 2)
    misses = encoder_outputs(population.numpy())[:, None] - env.targets(seeds).numpy()
    payoffs = EncoderObjective(env, EncoderNet())(population, seeds)
    np.testing.assert_allclose(payoffs, -(misses**2).sum((2, 3)), rtol=1e-5)
    with pytest.raises(ValueError, match="8 inputs"):
        EncoderObjective(Encoder(patterns=8), EncoderNet())


def test_the_first_figures_shortcut_is_spsa():
    weights, objective = torch.zeros(1, 115), EncoderObjective(Encoder(), EncoderNet())
    point, calls = weights[0].clone(), []

    def recorded(population, seeds):
        calls.append(((population[:1] - population[1:]).sign(), seeds))
        return objective(population, seeds)

    steps = single_pairs(weights, recorded, torch.tensor(0.3))
    optimizer = SPSA(
        [point], 0.1, 0.3, directions=lambda *_: calls[-1][0], maximize=True, **CONSTANT
    )
    for _ in range(4):
        next(steps)
        optimizer.step_batched(lambda population, _: objective(population, calls[-1][1]))
    torch.testing.assert_close(point, weights[0], atol=1e-3, rtol=0)


@pytest.mark.parametrize(
    "name", ["rspsa_auto", "spsa", "fdsa", "rfdsa", "spsa_one_measurement", "spsa_second_order"]
)
def test_each_config_trains_the_encoder(name, tmp_path):
    small = ["iterations=12", "optimizer.evaluations=1", "evaluation.test_games=200"]
    main(["train", "experiment=encoder", f"optimizer={name}", f"out={tmp_path}/run", *small])
    result = json.loads((tmp_path / "run" / "result.json").read_text())
    assert result["score"] > result["curve"][0]["score"] + 0.5
