import random

import pytest
import torch

from spsa_torch.arena.table import TableObjective
from spsa_torch.core.vectors import parameter_vector
from spsa_torch.envs import OmahaHiLo
from spsa_torch.executors.local import LocalExecutor, chunks
from spsa_torch.learners.deck_reuse import DeckReuse
from spsa_torch.players import McRaise, RulePlayer


def test_chunks_cover_a_batch_once_and_keep_to_their_size():
    rng = random.Random(0)
    for _ in range(300):
        members, seeds, most = rng.randint(1, 30), rng.randint(1, 30), rng.randint(2, 200)
        covered = torch.zeros(members, seeds)
        for rows, columns in chunks(members, seeds, most):
            assert rows.start % 2 == 0 and 0 < covered[rows, columns].numel() <= most
            covered[rows, columns] += 1
        assert (covered == 1).all()


def test_chunking_changes_no_payoff():
    player, generator = RulePlayer(), torch.Generator().manual_seed(0)
    table = TableObjective(OmahaHiLo(samples=4), player, McRaise())
    population = parameter_vector(player) + 0.1 * torch.randn(6, 4, generator=generator)
    seeds = torch.arange(60).view(6, 10)
    assert torch.equal(LocalExecutor(20).bind(table)(population, seeds), table(population, seeds))


@pytest.mark.parametrize("antithetic", [True, False])
def test_the_player_sits_in_every_seat_equally_often(antithetic):
    table = TableObjective(OmahaHiLo(6), McRaise(), McRaise(), antithetic)
    own = table.seating(torch.arange(6000)) == 0
    assert (own.sum(1) == 1).all()
    assert own.float().mean(0).tolist() == pytest.approx(
        [1 / 6] * 6, abs=0 if antithetic else 0.02, rel=1e-6
    )


@pytest.mark.parametrize(("pairs", "evaluations"), [(8, 4), (32, 1)])
def test_deck_reuse_replays_recent_telling_deals(pairs, evaluations):
    reuse, telling = DeckReuse(0.5, sharing=2), set()
    for step in range(6):
        fresh = (100 * step + torch.arange(32)).view(pairs, 1, evaluations).expand(-1, 2, -1)
        played = reuse.mix(fresh)
        reused = played[:, 0][played[:, 0] != fresh[:, 0]]
        assert torch.equal(played[:, 0], played[:, 1])
        assert set(reused.tolist()) <= telling
        assert len(reused) == (16 if step else 0)
        assert step < 3 or reused.min() >= 100 * (step - 2)
        payoffs = (played % 3 == 0) * torch.tensor([[1.0], [0.0]])
        reuse.remember(fresh, played, payoffs)
        telling |= set(played[played % 3 == 0].tolist())
