"""Lines of Action as a batched environment."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import torch
from torch import Tensor

from spsa_torch.envs.backend import Trial, use_kernel
from spsa_torch.envs.loa.board import BLACK, MAX_PIECES, WHITE, parse_board
from spsa_torch.envs.loa.rules import after_move, connected, legal_moves, squares, visits
from spsa_torch.envs.randomness import mix, split

MAX_PERFT_DEPTH = 8
_MAX_OPENING = 8  # plies; the shortest game has nine
_MAX_PLIES = 10_000
_HISTORY_BLOCK = 32  # plies


class LoaObservation(NamedTuple):
    """All int64. `squares(own)` turns a bitboard into a mask."""

    own: Tensor  # [B]: the bitboard of the player on turn
    other: Tensor
    ply: Tensor  # moves made so far, passes included
    history: Tensor  # [B, max_plies + 1]: a hash of the position after each ply
    noise: Tensor  # random bits, for players that randomize

    def numbers(self) -> Tensor:
        """float [B, 128]: 1 for each square of the player's, a1 first, then of its opponent's."""
        return squares(torch.stack([self.own, self.other], dim=-1)).flatten(-2).float()


class LoaState(NamedTuple):
    own: Tensor
    other: Tensor
    ply: Tensor
    seed: Tensor
    done: Tensor
    payoff: Tensor  # Black's
    history: Tensor  # as an observation's; on the CPU, only about as wide as the longest game

    @property
    def to_act(self) -> Tensor:
        return self.ply % 2

    def select(self, rows: Tensor) -> Self:
        return type(self)(*(field.index_select(0, rows) for field in self))


def _kernels() -> Any:
    from spsa_torch.envs.loa import kernels  # Numba is slow to import.

    return kernels


def _noise(state: LoaState) -> Tensor:
    return mix(mix(state.seed) ^ state.ply)


@dataclass(frozen=True)
class LinesOfAction:
    """Seat 0 is Black, who starts on the top and bottom ranks and moves first. A win pays 1.

    A double connection draws, a blocked player passes, and the third repetition draws, as does
    reaching `max_plies`. A game begins after `opening_plies` random moves. With `openings`, all
    seeds share that many openings.
    """

    opening_plies: int = 4
    openings: int | None = None
    max_plies: int = 300

    players: ClassVar[int] = 2
    zero_sum: ClassVar[bool] = True
    unit: ClassVar[str] = "points"
    payoff_bounds: ClassVar[tuple[float, float]] = (-1.0, 1.0)

    def __post_init__(self) -> None:
        if not 0 <= self.opening_plies <= _MAX_OPENING:
            raise ValueError(
                f"opening_plies must be from 0 to {_MAX_OPENING}, got {self.opening_plies}"
            )
        if not self.opening_plies < self.max_plies <= _MAX_PLIES:
            raise ValueError(
                f"max_plies must exceed opening_plies, up to {_MAX_PLIES:,}; got {self.max_plies}"
            )
        if self.openings is not None and self.openings < 1:
            raise ValueError(f"openings must be at least 1, got {self.openings}")

    @property
    def max_steps(self) -> int:
        return self.max_plies

    @property
    def bytes_per_game(self) -> int:
        return 8192 + 32 * self.max_plies

    def init(self, seeds: Tensor) -> LoaState:
        opening = seeds if self.openings is None else seeds % self.openings
        black, white = torch.full_like(seeds, BLACK), torch.full_like(seeds, WHITE)
        state = self.from_boards(black, white, split(opening, 0))
        for _ in range(self.opening_plies):
            state = self.step(state, self.random_actions(state))
        return state._replace(seed=seeds)

    def from_boards(self, black: Tensor, white: Tensor, seeds: Tensor) -> LoaState:
        """Games from these bitboards, of one to twelve pieces each, with Black on turn."""
        boards = torch.stack([black, white])
        checked = boards.is_cpu and not torch.compiler.is_compiling()  # Others would stall.
        if checked and (squares(boards).sum(-1) > MAX_PIECES).any():
            raise ValueError(f"a side has at most {MAX_PIECES} pieces")
        history = seeds.new_zeros(len(seeds), 1)
        return self._arrive(black, white, torch.zeros_like(seeds), seeds, history)

    def observe(self, state: LoaState) -> LoaObservation:
        history = self._widened(state.history, self.max_plies + 1)
        return LoaObservation(state.own, state.other, state.ply, history, _noise(state))

    def legal(self, state: LoaState) -> Tensor:
        find = _kernels().legal_moves if use_kernel(state.own, RULES) else legal_moves
        return find(state.own, state.other)

    def step(self, state: LoaState, actions: Tensor) -> LoaState:
        # Copying histories is most of a step's work. Only the CPU can ask how long they must be.
        plies = self.max_plies
        if state.ply.is_cpu and len(state.ply) and not torch.compiler.is_compiling():
            plies = min(int(state.ply.max()) + 1 | _HISTORY_BLOCK - 1, plies)
        history = self._widened(state.history, plies + 1)
        if use_kernel(history, RULES):
            if history is state.history:
                history = history.clone(memory_format=torch.contiguous_format)
            return _kernels().step(state, actions, history, self.max_plies)
        mover, waiting = after_move(state.own, state.other, actions)
        done = state.done
        own, other = state.own.where(done, waiting), state.other.where(done, mover)
        return self._arrive(own, other, state.ply + ~done, state.seed, history)

    @staticmethod
    def _widened(history: Tensor, width: int) -> Tensor:
        more = width - history.shape[1]
        return torch.nn.functional.pad(history, (0, more)) if more > 0 else history

    def payoffs(self, state: LoaState) -> Tensor:
        return torch.stack([state.payoff, -state.payoff], 1)

    def random_actions(self, state: LoaState) -> Tensor:
        """One legal action in each game, all equally likely, fixed by its seed and ply."""
        if use_kernel(state.own, RULES):
            return _kernels().random_actions(state)
        counts = self.legal(state).cumsum(1, dtype=torch.int16)
        place = (_noise(state) & (2**31 - 1)) * counts[:, -1] >> 31
        return torch.searchsorted(counts, place[:, None].short(), right=True)[:, 0]

    def finish_at_random(self, state: LoaState) -> tuple[Tensor, Tensor]:
        """Black's payoff and the game's length, if both sides go on with `random_actions`."""
        if use_kernel(state.own):
            history = self._widened(state.history, self.max_plies + 1)
            return _kernels().finish_at_random(state._replace(history=history))
        while not state.done.all():
            state = self.step(state, self.random_actions(state))
        return state.payoff, state.ply

    def _arrive(
        self, own: Tensor, other: Tensor, ply: Tensor, seed: Tensor, history: Tensor
    ) -> LoaState:
        """Record and judge a position. Arriving again at the same ply changes nothing."""
        key = mix(mix(own) ^ other)[:, None]
        history = history.scatter(1, ply[:, None], key)
        on_turn, moved = connected(own), connected(other)
        done = on_turn | moved | (visits(history, ply) >= 3) | (ply == self.max_plies)
        payoff = (on_turn.long() - moved.long()) * (1 - 2 * (ply % 2))
        return LoaState(own, other, ply, seed, done, payoff.float(), history)


def _some_games(device: torch.device) -> list[Tensor]:
    env, seeds = LinesOfAction(max_plies=24), torch.arange(48, device=device)
    # With few pieces, games are won, lost and repeated within a few moves.
    black, white = (parse_board(names) for names in ("a1 d4 c6", "h8 e6"))
    state, found = env.from_boards(seeds * 0 + black, seeds * 0 + white, seeds), []
    for _ in range(env.max_plies):
        found.append(env.legal(state))
        found.append(state.done)
        state = env.step(state, env.random_actions(state))
    return [*found, *env.observe(state), env.payoffs(state), *env.observe(env.init(seeds))]


RULES = Trial("Lines of Action", _some_games)


def loa_perft(depth: int) -> int:
    """The number of move sequences of this length from the start.

    >>> loa_perft(2)
    1244
    """
    if not 0 <= depth <= MAX_PERFT_DEPTH:
        raise ValueError(f"depth must be from 0 to {MAX_PERFT_DEPTH}, got {depth}")
    return _kernels().perft(depth) if depth else 1
