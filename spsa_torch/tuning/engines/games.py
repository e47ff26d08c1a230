"""One game of chess between two settings of an engine."""

import re
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

import chess

from spsa_torch.tuning.engines.books import Opening
from spsa_torch.tuning.engines.uci import Engine, start_engine
from spsa_torch.tuning.processes import ProgramFailure

MAX_PLIES = 400  # then it is a draw
_CLOCK_GRACE = 0.1  # seconds, for the pipes and our own threads


@dataclass(frozen=True)
class Limit:
    """What a move may take: a `depth`, some `nodes`, or a `clock` such as "10+0.1", in seconds."""

    depth: int | None = None
    nodes: int | None = None
    clock: str | None = None

    def __post_init__(self) -> None:
        if [self.depth, self.nodes, self.clock].count(None) != 2:
            raise ValueError("an engine needs one of --depth, --nodes and --tc")
        if self.clock is None and (self.depth or self.nodes or 0) < 1:
            raise ValueError("--depth and --nodes must be at least 1")
        number = r"\d{1,5}(\.\d+)?"
        timed = re.fullmatch(rf"{number}(\+{number})?", self.clock or "")
        if self.clock is not None and not (timed and self.seconds()[0]):
            raise ValueError(f"--tc must be seconds and an increment, as 10+0.1; got {self.clock}")

    def seconds(self) -> tuple[float, float]:
        base, _, increment = (self.clock or "0").partition("+")
        return float(base), float(increment or 0)


class SideFailure(ProgramFailure):
    """`side` is 0 for White and 1 for Black."""

    def __init__(self, failure: ProgramFailure, side: int, board: chess.Board) -> None:
        super().__init__(failure.kind, f"{failure.detail}, in {board.fen()}")
        self.side = side


def _ask(engine: Engine, position: str, limit: Limit, clocks: list[float], side: int) -> str:
    if limit.clock is None:
        amount = f"depth {limit.depth}" if limit.depth else f"nodes {limit.nodes}"
        return engine.best_move(position, amount, engine.timeout)
    increment = limit.seconds()[1]
    white, black, more = (max(round(1000 * left), 1) for left in (*clocks, increment))
    go = f"wtime {white} btime {black}" + f" winc {more} binc {more}" * (increment > 0)
    began = time.monotonic()
    move = engine.best_move(position, go, clocks[side] + engine.timeout)
    clocks[side] -= time.monotonic() - began
    if clocks[side] < -_CLOCK_GRACE:
        raise ProgramFailure("loss on time", f"{-clocks[side]:.2f} s over")
    clocks[side] = max(clocks[side], 0) + increment
    return move


def _result(board: chess.Board) -> int | None:
    if outcome := board.outcome():
        return {chess.WHITE: 1, chess.BLACK: -1, None: 0}[outcome.winner]
    repeated = board.halfmove_clock >= 8 and board.is_repetition(3)
    drawn = repeated or board.halfmove_clock >= 100 or len(board.move_stack) >= MAX_PLIES
    return 0 if drawn else None


def play_game(
    words: Sequence[str],
    sides: Sequence[Mapping[str, str]],
    opening: Opening,
    limit: Limit,
    timeout: float,
) -> int:
    """1, 0 or -1 for White, whose options are `sides[0]`.

    Each game has new processes, so that no table keeps anything that other values computed.
    """
    board, clocks, side = opening.board(), [limit.seconds()[0]] * 2, 0
    root = "startpos" if opening.fen == chess.STARTING_FEN else f"fen {opening.fen}"
    moves, engines = opening.moves.split(), []
    with ExitStack() as stack:
        try:
            for side in range(2):
                engines.append(stack.enter_context(start_engine(words, timeout)))
                engines[side].new_game(sides[side])
            while (result := _result(board)) is None:
                side = int(board.turn == chess.BLACK)
                position = " ".join([root, "moves", *moves]) if moves else root
                moves.append(_ask(engines[side], position, limit, clocks, side))
                try:
                    if not (move := board.parse_uci(moves[-1])):
                        raise ValueError  # the null move
                except ValueError:
                    raise ProgramFailure("illegal move", repr(moves[-1][:20])) from None
                board.push(move)
        except ProgramFailure as failure:
            raise SideFailure(failure, side, board) from None
    return result
