import random

import pytest
import torch

from spsa_torch.envs import LinesOfAction, check_env, loa_perft
from spsa_torch.envs.backend import tensor_path
from spsa_torch.envs.loa import PASS, parse_board, squares
from spsa_torch.envs.loa.board import DIRECTIONS
from spsa_torch.envs.loa.rules import after_move
from spsa_torch.envs.randomness import mix


def position(black, white):
    boards = (torch.tensor([parse_board(names)]) for names in (black, white))
    return LinesOfAction().from_boards(*boards, torch.tensor([0]))


def play(state, *moves):
    env = LinesOfAction()
    for origin, direction in moves:
        action = 8 * (parse_board(origin) % 2**64).bit_length() - 8 + DIRECTIONS.index(direction)
        assert env.legal(state)[0, action] and not state.done
        state = env.step(state, torch.tensor([action]))
    return state


def test_perft():
    assert list(map(loa_perft, range(6))) == [1, 36, 1244, 44_952, 1_563_208, 55_963_132]
    with pytest.raises(ValueError, match="depth"):
        loa_perft(30)


def test_conformance():
    check_env(LinesOfAction(max_plies=100), games=16, zero_sum=True)


def test_kernels_equal_the_torch_rules():
    env = LinesOfAction(max_plies=250)
    start = env.init(torch.arange(24))
    with tensor_path():
        assert all(map(torch.equal, start, env.init(torch.arange(24))))
        expected = env.finish_at_random(start)
    assert all(map(torch.equal, env.finish_at_random(start), expected))
    assert set(expected[0].tolist()) == {-1, 0, 1}
    state = start
    while not state.done.all():
        state = env.step(state, env.random_actions(state))
    assert all(map(torch.equal, (state.payoff, state.ply), expected))
    with tensor_path():
        legal = env.legal(state)
    assert torch.equal(env.legal(state), legal)


def test_an_observation_has_the_whole_history_and_the_board_as_numbers():
    env = LinesOfAction(0, max_plies=70)
    state, keys = env.init(torch.arange(3)), []
    for ply in range(70):
        seen = env.observe(state)
        keys.append(mix(mix(seen.own) ^ seen.other))
        assert seen.history.shape == (3, 71) and not seen.history[:, ply + 1 :].any()
        assert torch.equal(seen.history[:, : ply + 1], torch.stack(keys, 1))
        state = env.step(state, env.random_actions(state))
    numbers = env.observe(position("a1 c1", "h8 e6")).numbers()
    assert numbers.shape == (1, 128) and numbers[0].nonzero()[:, 0].tolist() == [0, 2, 108, 127]
    with pytest.raises(ValueError, match="at most 12"):
        position(" ".join(f"{file}{rank}" for file in "abcdefg" for rank in "12"), "h8 e6")


def test_the_rules_run_on_another_device():
    env = LinesOfAction()
    state = env.init(torch.zeros(3, dtype=torch.int64, device="meta"))
    assert env.payoffs(state).is_meta and env.legal(state).shape == (3, PASS + 1)


def test_random_games_agree_with_openspiel():
    game = pytest.importorskip("pyspiel").load_game("lines_of_action")
    env, rng, finished = LinesOfAction(0, max_plies=1000), random.Random(0), 0
    theirs, state = [game.new_initial_state() for _ in range(24)], env.init(torch.arange(24))
    names = [f"{file}{rank}" for rank in range(1, 9) for file in "abcdefgh"]
    while theirs:
        rows, actions = env.legal(state).nonzero(as_tuple=True)
        moved, _ = after_move(state.own[rows], state.other[rows], actions)
        landings = squares(moved & ~state.own[rows]).int().argmax(1).tolist()
        ours = [{} for _ in theirs]
        for row, action, landing in zip(rows.tolist(), actions.tolist(), landings, strict=True):
            ours[row][names[action // 8] + names[landing]] = action
        chosen = []
        for other, moves in zip(theirs, ours, strict=True):
            texts = {action: other.action_to_string(action) for action in other.legal_actions()}
            offered = {text[:2] + text[3:]: action for action, text in texts.items()}
            assert offered.keys() == moves.keys()
            move = rng.choice(sorted(moves))
            other.apply_action(offered[move])
            chosen.append(moves[move])
        state = env.step(state, torch.tensor(chosen))
        for other, done, payoff in zip(theirs, state.done, state.payoff, strict=True):
            if payoff:
                assert other.returns()[0] == payoff
                finished += 1
            elif done or other.is_terminal():  # a double connection, or a second repetition
                assert other.is_terminal() and (other.returns()[0] == 0) != done
        going = [row for row, other in enumerate(theirs) if not other.is_terminal()]
        theirs, state = [theirs[row] for row in going], state.select(torch.tensor(going).long())
    assert finished >= 18


def test_a_double_connection_draws():
    state = play(position("a1 e2", "b2 h7 h8"), ("e2", (0, 1)))
    assert not state.done
    state = play(position("a1 d2", "b2 h7 h8"), ("d2", (-1, 0)))
    assert state.done and state.payoff == 0


def test_connecting_only_the_opponent_loses():
    state = play(position("a8 d2", "b2 h7 h8"), ("d2", (-1, 0)))
    assert state.done and state.payoff == -1


def test_a_blocked_player_passes():
    env, state = LinesOfAction(), position("a1 h8", "a2 b1 b2 g7 g8 h7")
    assert env.legal(state)[0].nonzero().tolist() == [[PASS]]
    after = env.step(state, torch.tensor([PASS]))
    assert (after.own, after.other, after.to_act, after.done) == (state.other, state.own, 1, False)


def test_the_third_repetition_draws():
    there_and_back = ("a1", (1, 0)), ("h8", (-1, 0)), ("b1", (-1, 0)), ("g8", (1, 0))
    twice = play(position("a1 d4", "h8 e6"), *there_and_back)
    thrice = play(twice, *there_and_back)
    assert not twice.done and thrice.done and thrice.payoff == 0


def test_fixed_openings_are_shared_by_all_seeds():
    assert len(LinesOfAction(openings=7).init(torch.arange(100)).own.unique()) == 7
