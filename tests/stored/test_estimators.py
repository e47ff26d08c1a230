"""An estimator of any format finds the luck that it found when it was saved."""

from pathlib import Path

import pytest
import torch

from spsa_torch.assessment import Estimator, assess, record
from spsa_torch.envs.holdem import LimitHoldem, NoLimitHoldem
from spsa_torch.players.holdem import HoldemPlayer


@pytest.mark.parametrize(
    ("folder", "env", "luck"),
    [
        ("format_1", LimitHoldem(), [7.99206, -5.42107, -2.17062]),
        ("format_2", NoLimitHoldem(stacks=30), [32.66400, -10.11490, -3.94991]),
    ],
)
def test_an_estimator_gives_the_same_adjustments(tmp_path, folder, env, luck):
    hands = record(env, env.init(torch.arange(3)), [HoldemPlayer()], torch.zeros(3, 2).long())
    stored = Path(__file__).with_name(folder) / "estimator.pt"
    Estimator.load(stored).save(tmp_path / "again.pt")
    for path in (stored, tmp_path / "again.pt"):
        found, _ = assess([hands], Estimator.load(path))
        assert found.luck[::2].tolist() == pytest.approx(luck, abs=1e-3)
