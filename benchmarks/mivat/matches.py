"""What MIVAT buys in games that we play, and its cost: python -m benchmarks.mivat.matches"""

import time
from functools import partial

from torch import Tensor, nn

from benchmarks.mivat.removed import FIELD, TINY, removed
from spsa_torch.arena.table import TableObjective
from spsa_torch.core.objective import Objective
from spsa_torch.envs import OmahaHiLo
from spsa_torch.envs.control import MountainCar
from spsa_torch.envs.holdem import LimitHoldem
from spsa_torch.envs.randomness import scenario_seeds
from spsa_torch.games._scores import adjusted_payoffs, evaluate
from spsa_torch.games.control import ControlObjective
from spsa_torch.players import McRaise, RandomPlayer
from spsa_torch.players.control import CarPolicy
from spsa_torch.players.holdem import HoldemPlayer

GAMES = 8 if TINY else 10_000


class Secretive(nn.Module):
    """A player that keeps its probabilities to itself."""

    def __init__(self, player: nn.Module) -> None:
        super().__init__()
        self.player = player

    def forward(self, observation: object) -> Tensor:
        return self.player(observation)


def report(name: str, objective: Objective, player: nn.Module) -> None:
    score = partial(evaluate, objective, player, seed=0, stream=0)
    score(2), score(2, mivat=True)  # compile
    started = time.process_time()
    score(GAMES)
    plain_seconds, started = time.process_time() - started, time.process_time()
    turns = objective.games_per_seed
    raw, adjusted = adjusted_payoffs(objective, player, [scenario_seeds(0, 0, GAMES // turns)])
    seconds = f"{plain_seconds:.2f} s -> {time.process_time() - started:.1f} s"
    z = (raw - adjusted).mean() / (raw - adjusted).std() * len(raw) ** 0.5
    print(f"{name:40}{removed(raw * turns**0.5, adjusted * turns**0.5)}  z {z:+.1f}  {seconds}")


def main() -> None:
    omaha, mcraise = OmahaHiLo(), McRaise()
    for name, rival in (("cards", Secretive(RandomPlayer())), ("cards and moves", RandomPlayer())):
        for antithetic in () if TINY else (False, True):  # Omaha's kernels are slow to compile
            table = TableObjective(omaha, mcraise, rival, antithetic)
            report(f"Omaha, {name}{', antithetic' * antithetic}", table, mcraise)
    player = HoldemPlayer()
    report("hold'em, antithetic", TableObjective(LimitHoldem(), player, FIELD[4]), player)
    car = CarPolicy()
    car.weights.data[1, 0] = 1  # push the way it rolls
    report("mountain car", ControlObjective(MountainCar(), car), car)


if __name__ == "__main__":
    main()
