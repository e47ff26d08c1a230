"""Each adapter against its library's own loop."""

import re
import sys

import gymnasium
import numpy as np
import pyspiel
import pytest
import torch

from spsa_torch.arena.rollout import play
from spsa_torch.arena.table import TableObjective
from spsa_torch.core.vectors import parameter_vector
from spsa_torch.envs import check_env
from spsa_torch.envs.adapters import GymGame, OpenSpielGame, PettingZooGame, PythonGame
from spsa_torch.envs.control import Pursuit
from spsa_torch.games import play_match
from spsa_torch.players import MLPPolicy, RandomPlayer, RecurrentPolicy

GAMES = [
    lambda: PythonGame("own_games.Nim"),
    lambda: GymGame("Blackjack-v1"),
    lambda: GymGame("Pendulum-v1", max_episode_steps=5),
    lambda: OpenSpielGame("leduc_poker", players=3),
    lambda: OpenSpielGame("goofspiel(num_cards=4)"),
    lambda: OpenSpielGame("negotiation"),
    lambda: PettingZooGame("classic.tictactoe_v3"),
    lambda: PettingZooGame("classic.rps_v2", parallel=True, max_cycles=3),
    lambda: PettingZooGame("own_games.Unequal"),
    *(
        lambda kind=kind: GymGame("own_games.Match", kind=kind)
        for kind in ("discrete", "box", "whole", "few", "many", "mixed")
    ),
    Pursuit,
]


def lively(policy):
    generator = torch.Generator().manual_seed(0)
    for parameter in policy.parameters():
        parameter.data = torch.randn(parameter.shape, generator=generator)
    return policy


def payoffs_of(env, player, seeds):
    seating = torch.zeros(len(seeds), env.players, dtype=torch.int64)
    return play(env, env.init(torch.tensor(seeds)), [player], seating).numpy()


@pytest.mark.parametrize("make", GAMES)
def test_conformance(make):
    check_env(make(), games=4)


@pytest.mark.parametrize("kind", [MLPPolicy, RecurrentPolicy])
@pytest.mark.parametrize(
    "name", ["CartPole-v1", "Pendulum-v1", "Blackjack-v1", "FrozenLake-v1", "InvertedPendulum-v5"]
)
def test_a_policy_earns_the_same_in_gymnasiums_own_loop(name, kind):
    adapter, env, returns = GymGame(name, max_episode_steps=30), gymnasium.make(name, 30), []
    player = lively(kind(adapter))
    for seed in range(4):
        (seen, _), total, over = env.reset(seed=seed), 0.0, False
        player.reset()
        while not over:
            action = player.act(seen)
            assert env.action_space.contains(action)
            seen, reward, ended, cut, _ = env.step(action)
            total, over = total + reward, ended or cut
        returns.append(total)
    assert payoffs_of(adapter, player, range(4))[:, 0].tolist() == np.float32(returns).tolist()


@pytest.mark.parametrize("name", ["kuhn_poker", "matrix_pd", "matrix_brps"])
def test_random_play_has_openspiels_exact_value(name):
    from open_spiel.python.algorithms.expected_game_score import policy_value
    from open_spiel.python.policy import UniformRandomPolicy

    game = pyspiel.load_game(name)
    policy, root = UniformRandomPolicy(game), game.new_initial_state()
    exact = policy_value(root, policy if root.is_simultaneous_node() else [policy] * 2)
    payoffs = payoffs_of(OpenSpielGame(name), RandomPlayer(), range(2000))
    assert (abs(payoffs.mean(0) - exact) < 4 * payoffs.std(0) / 2000**0.5).all()


def test_a_simultaneous_move_stays_hidden():
    env = OpenSpielGame("goofspiel(num_cards=4)")
    state = env.step(env.init(torch.tensor([3, 3])), torch.tensor([0, 2]))
    assert state.to_act.tolist() == [1, 1] and torch.equal(*env.observe(state))


def test_a_policy_earns_the_same_in_pettingzoos_own_loops():
    from own_games import Unequal
    from pettingzoo.classic.connect_four.connect_four import env as connect_four

    adapter, env = PettingZooGame("own_games.Unequal"), Unequal()
    player, (seen, _), totals = lively(MLPPolicy(adapter)), env.reset(), [0.0, 0.0]
    seat = env.possible_agents.index
    while env.agents:
        seen, rewards, *_ = env.step({a: player.act(seen[a], seat=seat(a)) for a in env.agents})
        totals = [totals[seat(a)] + rewards.get(a, 0) for a in env.possible_agents]
    assert payoffs_of(adapter, player, [0])[0].tolist() == totals

    adapter, env = PettingZooGame("classic.connect_four_v3"), connect_four()
    player, totals = lively(MLPPolicy(adapter)), [0.0, 0.0]
    env.reset()
    for agent in env.agent_iter():
        (seen, reward, ended, *_), place = env.last(), env.possible_agents.index(agent)
        totals[place] += reward
        env.step(None if ended else player.act(seen, seat=place))
    assert payoffs_of(adapter, player, [0])[0].tolist() == totals != [0, 0]


@pytest.mark.parametrize("make", GAMES[:9])
def test_both_sides_of_a_pair_get_the_same_chance(make):
    env = make()
    player = lively(MLPPolicy(env, stochastic=True))
    table = TableObjective(env, player, RandomPlayer(env))
    payoffs = table(parameter_vector(player).expand(2, -1), torch.arange(12).expand(2, -1))
    assert torch.equal(*payoffs) and len(payoffs.unique()) > 1


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ("raise", r"raised KeyError\('oops'\) in play \(own_games.py, line \d+\)"),
        ("endless", "did not end within 50 steps"),
        ("spin", "one call took over env.timeout"),
        ("no_move", "offers no legal move"),
        ("bad_move", r"offers the moves \[3\]"),
        ("mask", "not a mask"),
        ("nan", "not finite"),
        ("size", "showed 1 numbers"),
        ("pay", r"paid \[1.0\], not 2"),
    ],
)
def test_a_broken_game_is_named_with_a_seed_that_breaks_it(fault, named):
    env = PythonGame("own_games.Faulty", fault=fault, max_steps=50, timeout=0.3)
    with pytest.raises(ValueError, match=rf"^own_games.Faulty .*{named}") as caught:
        play_match(env, RandomPlayer(), RandomPlayer(), 60)
    seed = int(re.search(r"seed (\d+)", str(caught.value))[1])
    assert np.random.default_rng(seed).integers(5, 12) == 7


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("env=python", "env.game"),
        ("env=python env.game=own_games.Nothing", "cannot import the game"),
        ("env=python env.game=own_games.bowl", "not a class"),
        ("env=python env.game=own_games.Perfect", "lacks players"),
        ("env=python env.game=own_games.Nim env.stone=3", "unexpected keyword argument 'stone'"),
        ("env=python env.game=own_games.Nim env.max_steps=0", "max_steps"),
        ("env=gym env.id=CartPol-v1", "Did you mean"),
        ("env=gym env.gravity=3", "gravity"),
        ("env=gym env.id=CliffWalking-v1 env.max_steps=50", "env.max_episode_steps"),
        ("env=gym opponent=self", "no seat for SelfPlay"),
        ("env=openspiel env.name=kun_poker", "did you mean kuhn_poker"),
        ("env=openspiel env.colour=red", "colour"),
        ("env=openspiel env.name=mfg_crowd_modelling", "mean-field"),
        ("env=pettingzoo env.name=classic.nothing_v1", "cannot make classic.nothing_v1"),
    ],
)
def test_a_bad_game_gets_one_line(refusal, words, named):
    assert named in refusal("train", *words.split())


@pytest.mark.parametrize(
    ("env", "module", "package"),
    [
        ("gym", "gymnasium", "gymnasium"),
        ("openspiel", "pyspiel", "open_spiel"),
        ("pettingzoo", "pettingzoo", "pettingzoo"),
    ],
)
def test_a_missing_library_is_named(refusal, monkeypatch, env, module, package):
    monkeypatch.setitem(sys.modules, module, None)
    assert f"pip install {package}" in refusal("train", f"env={env}")
