"""Games and players as users would write them."""

import multiprocessing
import os
import random

import gymnasium
import numpy as np
import pettingzoo
import torch
from gymnasium import spaces
from torch import nn


class Nim:
    """Take one to three of the stones; whoever takes the last wins."""

    players, actions = 2, 3

    def __init__(self, rng, stones=None):
        self.stones, self.seat = stones or int(rng.integers(5, 12)), 0

    def to_act(self):
        return self.seat

    def legal(self):
        return [take for take in range(3) if take < self.stones]

    def observe(self):
        return np.eye(4)[self.stones % 4]

    def play(self, action):
        assert action < self.stones
        self.stones, self.seat = self.stones - action - 1, 1 - self.seat

    def payoffs(self):
        return None if self.stones else [2 * self.seat - 1, 1 - 2 * self.seat]

    def __str__(self):
        return f"{self.stones} stones"


class Recall:
    """A sign is shown once, and must be named two turns later."""

    players, actions = 1, 2

    def __init__(self, rng):
        self.sign, self.moves = int(rng.integers(2)), []

    def to_act(self):
        return 0

    def legal(self):
        return [0, 1]

    def observe(self):
        return [0 if self.moves else 2 * self.sign - 1]

    def play(self, action):
        self.moves.append(action)

    def payoffs(self):
        return [float(self.moves[-1] == self.sign)] if len(self.moves) == 3 else None


class Faulty(Nim):
    """Breaks in one way, in the games that begin with `at` stones; with 0, in all."""

    def __init__(self, rng, fault, at=7):
        super().__init__(rng)
        self.fault, self.moved = fault if at in (0, self.stones) else None, False

    def legal(self):
        faults = {"no_move": [], "bad_move": [3], "mask": [True, False, True]}
        return faults.get(self.moved and self.fault, super().legal())

    def observe(self):
        faults = {"nan": [np.nan] * 4, "size": [1], "dice": np.full(4, random.random())}
        return faults.get(self.moved and self.fault, super().observe())

    def play(self, action):
        self.moved = True
        while self.fault == "spin":
            pass
        if self.fault == "die" and multiprocessing.parent_process():
            os._exit(3)
        if self.fault == "raise":
            raise KeyError("oops")
        if self.fault != "endless":
            super().play(action)

    def payoffs(self):
        return [1] if self.fault == "pay" and not self.stones else super().payoffs()


class TakesOne(nn.Module):
    def forward(self, observation, legal):
        return -legal.cumsum(1).float()


class Perfect(nn.Module):
    def __init__(self, sign=1.0):
        super().__init__()
        self.sign = sign

    def forward(self, observation):
        return self.sign * observation[:, 1:]


class SizedByItsGame(nn.Module):
    def __init__(self, env, seed, device):
        super().__init__()
        self.shift, self.net = float(seed), nn.Linear(4, env.actions, device=device)

    def forward(self, observation):
        return self.net(observation + self.shift)


class Match(gymnasium.Env):
    """Shows a number in several forms, and checks that each action lies in its space."""

    observation_space = spaces.Dict(
        number=spaces.Discrete(3, start=5),
        more=spaces.Tuple([spaces.Box(-1, 1, (2, 2)), spaces.MultiBinary(2)]),
    )

    def __init__(self, kind="discrete", reward=1.0):
        self.reward, self.kind = reward, kind
        self.action_space = {
            "discrete": spaces.Discrete(3, start=5),
            "box": spaces.Box(np.array([[2], [-np.inf]]), np.array([[3], [0]]), dtype=np.float64),
            "whole": spaces.Box(0, 9, (2,), np.int64),
            "few": spaces.MultiDiscrete([2, 3], start=[1, -1]),
            "many": spaces.MultiBinary(9),
            "mixed": spaces.Dict(a=spaces.Discrete(2), b=spaces.Tuple([spaces.Box(0, 1, (2,))])),
        }[kind]

    def reset(self, seed=None, options=None):
        super().reset(seed=seed)
        self.number = int(self.np_random.integers(5, 8))
        return {"more": (np.zeros((2, 2), np.float32), [0, 1]), "number": self.number}, {}

    def step(self, action):
        assert self.action_space.contains(action), action
        right = self.kind == "discrete" and action == self.number
        return self.reset()[0], self.reward * right, True, False, {}


class Unequal(pettingzoo.ParallelEnv):
    """Agents with different spaces, of whom one leaves early. Each is paid its own actions."""

    possible_agents = ("short", "long")
    metadata = {}  # noqa: RUF012

    def observation_space(self, agent):
        return spaces.Discrete(5) if agent == "short" else spaces.Box(0, 9, (1,))

    def action_space(self, agent):
        return spaces.Discrete(2 if agent == "short" else 4)

    def reset(self, seed=None, options=None):
        self.agents, self.time = list(self.possible_agents), 0
        return self._seen(), {agent: {} for agent in self.agents}

    def _seen(self):
        return {one: self.time if one == "short" else [self.time] for one in self.agents}

    def step(self, actions):
        assert all(self.action_space(one).contains(actions[one]) for one in self.agents)
        self.time += 1
        ended = {one: self.time == (2 if one == "short" else 4) for one in self.agents}
        rewards, seen = {one: actions[one] + 0.5 for one in self.agents}, self._seen()
        self.agents = [one for one in self.agents if not ended[one]]
        return seen, rewards, ended, dict.fromkeys(ended, False), {one: {} for one in ended}


def bowl(population, seeds, centre=1.0):
    return -(population - centre).square().sum(1, keepdim=True).expand(seeds.shape)


def one_number(population, seeds):
    return torch.zeros(())
