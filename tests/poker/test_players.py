import json

import pytest
import torch
from torch import nn
from torch.nn.utils import vector_to_parameters
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from spsa_torch.arena.deciding import Population
from spsa_torch.arena.rollout import play
from spsa_torch.arena.table import TableObjective
from spsa_torch.core.vectors import parameter_vector, trainable
from spsa_torch.envs import OmahaHiLo
from spsa_torch.envs.backend import tensor_path
from spsa_torch.envs.poker import CALL, RAISE
from spsa_torch.games import load_player, play_match, player_names
from spsa_torch.games._saved import game_of
from spsa_torch.players import ActionNet, AlwaysCall, McRaise, RulePlayer, ValueNet, sample_scores

TRAINABLE = [ValueNet, ActionNet, McRaise, RulePlayer]


def population_of(player, size):
    vector = parameter_vector(player)
    return vector + 0.2 * torch.randn(size, len(vector))


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def test_the_papers_sizes():
    sizes = [len(parameter_vector(player())) for player in (ValueNet, ActionNet, McRaise)]
    assert sizes == [13 * 10 + 11, 13 * 10 + 11 * 3, 6]


def test_mcraise_values_actions_as_if_everyone_checks():
    env, player = OmahaHiLo(3), McRaise()
    seen = env.observe(env.step(env.init(torch.arange(5)), torch.full((5,), RAISE)))
    share = player.model(seen)  # the small blind faces two bets, with the big blind to come
    expected = torch.stack([torch.full((5,), -0.5), share * 6 - 2, share * 9 - 3], dim=1)
    torch.testing.assert_close(player(seen), expected)


def test_a_raise_lowers_the_share_that_mcraise_expects():
    env, model = OmahaHiLo(), McRaise().model
    state = env.init(torch.arange(200))
    for _ in range(2):
        state = env.step(state, torch.full((200,), CALL))
    checked, bet = (
        model(env.observe(env.step(state, torch.full((200,), a)))) for a in (CALL, RAISE)
    )
    assert (checked - bet).mean() > 0.1


@pytest.mark.parametrize(
    ("opponent", "least"), [("always_call", 0.5), ("always_raise", 0.5), ("mcraise_no_model", 0.3)]
)
def test_mcraise_is_a_real_opponent(opponent, least):
    score = play_match(OmahaHiLo(), McRaise(), load_player(opponent), 8000)
    assert score.mean - score.ci95 > least


def test_sampled_actions_have_their_probabilities():
    probabilities = torch.tensor([0.0, 0.3, 0.7]).expand(1000, 3)
    actions = sample_scores(probabilities, (torch.arange(1000) + 0.5) / 1000).argmax(1)
    assert actions.bincount().tolist() == [0, 300, 700]


@pytest.mark.parametrize("name", [n for n in player_names() if game_of(n) == "OmahaHiLo"])
def test_a_player_draws_with_itself_on_antithetic_deals(name):
    score = play_match(OmahaHiLo(3, samples=8), load_player(name), load_player(name), 90)
    assert abs(score.mean) < 1e-6 and score.ci95 < 1e-6


@pytest.mark.parametrize("players", [2, 3])
@pytest.mark.parametrize("kind", TRAINABLE)
def test_a_population_plays_as_its_members_would_alone(kind, players):
    player = kind()
    table = TableObjective(OmahaHiLo(players, samples=8), player, McRaise())
    population, seeds = population_of(player, 4), torch.randint(12, (4, 10))
    population[2] = population[1]
    together = table(population, seeds)
    assert together.unique(dim=0).shape[0] == 4
    for vector, own_seeds, payoffs in zip(population, seeds, together, strict=True):
        vector_to_parameters(vector, trainable(player))
        assert torch.equal(table.play(player, own_seeds), payoffs)


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("kind", TRAINABLE)
def test_the_accelerator_path_gives_the_cpu_paths_payoffs(kind, size):
    env, player, seeds = OmahaHiLo(size, samples=8), kind(), torch.arange(8)
    seating = TableObjective(env, player, McRaise()).seating(seeds)
    players = [Population(player, population_of(player, 4)), McRaise()]
    rows = seeds.repeat_interleave(size)
    shared = play(env, env.init(seeds).select(rows), players, seating)
    with tensor_path():
        assert torch.equal(
            play(env, env.init(seeds), players, seating, rows=rows, dense=True), shared
        )


@pytest.mark.parametrize("seating", [[0, 1], [1, 0], [0, 0], [1, 1]])
def test_the_longest_hands_end_when_seats_are_asked_in_turn(seating):
    class Trapper(nn.Module):
        def forward(self, seen):
            """Checks or calls first, and then raises to the cap."""
            opens = (seen.to_call < 1) & (seen.position == (seen.street == 0))
            return torch.stack([-torch.ones_like(seen.pot), opens.float(), (~opens).float()], 1)

    env, seats = OmahaHiLo(samples=1), torch.tensor([seating] * 8)
    state, players = env.init(torch.arange(8)), [Trapper(), Trapper()]
    dense, shared = (play(env, state, players, seats, dense=flag) for flag in (True, False))
    assert torch.equal(dense, shared) and dense.max() == 24


class OneDeviceNoDoubles(TorchDispatchMode):
    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        result = function(*args, **(kwargs or {}))
        tensors = [
            leaf for leaf in tree_leaves((args, result)) if torch.is_tensor(leaf) and leaf.ndim
        ]
        assert len({tensor.device for tensor in tensors}) <= 1, function
        assert all(tensor.dtype != torch.float64 for tensor in tensors), function
        return result


def test_games_stay_on_their_device_without_syncs():
    """The meta device holds no values, so any read by the host fails."""
    env, seeds = OmahaHiLo(samples=2), torch.arange(4, device="meta")
    env.max_steps = 1
    nets = [kind().to("meta") for kind in TRAINABLE]
    players = [
        *(Population(net, parameter_vector(net).expand(2, -1)) for net in nets),
        AlwaysCall(),
    ]
    seating = torch.zeros(4, 2, dtype=torch.int64, device="meta")
    play(env, env.init(seeds), players, seating)  # copies the tables over
    with OneDeviceNoDoubles():
        assert play(env, env.init(seeds), players, seating).is_meta


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU")
def test_cuda_deals_and_plays_as_the_cpu_does():
    env, seeds = OmahaHiLo(), torch.arange(64)
    pairs = zip(env.init(seeds).deals.samples, env.init(seeds.cuda()).deals.samples, strict=True)
    assert all(torch.equal(cpu, cuda.cpu()) for cpu, cuda in pairs)
    scores = [play_match(env, McRaise(), AlwaysCall(), 2000, device=d) for d in ("cpu", "cuda")]
    assert scores[0].mean == pytest.approx(scores[1].mean, abs=0.02)


def test_antithetic_deals_narrow_the_interval():
    env, a, b = OmahaHiLo(), McRaise(), McRaise(raise_slope=1.0)
    plain, rotated = (play_match(env, a, b, 2000, antithetic=flag) for flag in (False, True))
    assert rotated.games == plain.games == 2000
    assert rotated.ci95 < plain.ci95 / 2


def test_a_player_that_returns_nan_still_plays_legally():
    class Lost(nn.Module):
        def forward(self, seen):
            return torch.full(seen.legal.shape, torch.nan)

    def watch(turn):
        assert turn.observation.legal.gather(1, turn.actions[:, None]).all()

    TableObjective(OmahaHiLo(samples=1), Lost(), AlwaysCall()).play(Lost(), torch.arange(9), watch)


def test_match_command(cli, refusal):
    result = json.loads(cli("match", "always_raise", "Always-Fold", "--games", 100, "--json"))
    assert (result["score"], result["ci95"], result["games"]) == (0.75, 0.0, 100)
    assert "+0.750 ± 0.000 sb/h" in cli("match", "always_raise", "always_fold", "--games", 100)
    assert "always_call" in refusal("match", "mcraise", "nobody")
    assert "2 to 10" in refusal("match", "mcraise", "mcraise", "--players", 11)
    assert "games must be" in refusal("match", "mcraise", "mcraise", "--games", 0)
