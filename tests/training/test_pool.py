import pytest
import torch

from spsa_torch.arena.table import TableObjective
from spsa_torch.envs import OmahaHiLo
from spsa_torch.games import Pool
from spsa_torch.players import RulePlayer


def test_members_are_drawn_by_weight_and_past_selves_once_taken():
    player = RulePlayer()
    pool = Pool(player, ["rock", "maniac"], [3, 1], past_selves=2, snapshot_every=5)

    def shares():
        drawn = pool.draw(torch.arange(20_000), 0, torch.tensor(0))
        return (drawn.bincount(minlength=4) / 20_000).tolist()

    assert shares() == pytest.approx([0.75, 0.25, 0, 0], abs=0.01) and shares()[2:] == [0, 0]
    for iteration in range(1, 17):
        player.weights.data.fill_(iteration)
        pool.remember(player, iteration)
    assert [member.weights[0].item() for member in pool.members[2:]] == [15, 10]
    assert shares() == pytest.approx([3 / 6, 1 / 6, 1 / 6, 1 / 6], abs=0.01)


def test_rotation_keeps_the_same_opponents_in_the_same_order():
    player = RulePlayer()
    table = TableObjective(OmahaHiLo(4), player, Pool(player, ["rock", "maniac", "mcraise"]))
    seating = table.seating(torch.arange(50)).view(50, 4, 4)
    assert set(seating.flatten().tolist()) == {0, 1, 2, 3}
    for turn in range(4):
        assert torch.equal(seating[:, turn], seating[:, 0].roll(turn, dims=1))


def test_a_pool_with_past_selves_resumes_exactly(cli, tiny, assert_same_run):
    pool = ["opponent=pool", "opponent.past_selves=2", "opponent.snapshot_every=1", "env.players=3"]
    cli("train", *tiny, *pool, "iterations=3", "out=whole")
    cli("train", *tiny, *pool, "iterations=2", "out=parts")
    cli("train", "resume=parts", "iterations=3")
    assert_same_run("whole", "parts")
    assert torch.load("whole/checkpoint.pt")["opponent"]["weights"].tolist() == [1] * 6


def test_a_bad_pool_is_refused(refusal):
    assert "nobody" in refusal("train", "opponent=pool", "opponent.members=[mcraise,nobody]")
    assert "4 positive numbers" in refusal("train", "opponent=pool", "opponent.weights=[1,2]")
