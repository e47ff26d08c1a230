"""A game of your own. From this folder:

spsa-torch train env=python env.game=tic_tac_toe.TicTacToe
"""

from numpy.random import Generator

LINES = [(0, 1, 2), (3, 4, 5), (6, 7, 8), (0, 3, 6), (1, 4, 7), (2, 5, 8), (0, 4, 8), (2, 4, 6)]


class TicTacToe:
    players, actions = 2, 9

    def __init__(self, rng: Generator) -> None:
        self.board, self.turn = [0] * 9, 1  # 1 is X, who sits in seat 0; -1 is O

    def to_act(self) -> int:
        return 0 if self.turn == 1 else 1

    def legal(self) -> list[int]:
        return [square for square, mark in enumerate(self.board) if not mark]

    def observe(self) -> list[int]:
        return [mark * self.turn for mark in self.board]

    def play(self, action: int) -> None:
        self.board[action], self.turn = self.turn, -self.turn

    def payoffs(self) -> list[int] | None:
        for a, b, c in LINES:
            if (mark := self.board[a]) and mark == self.board[b] == self.board[c]:
                return [mark, -mark]
        return None if 0 in self.board else [0, 0]

    def __str__(self) -> str:
        marks = [" XO"[mark] if mark else str(square) for square, mark in enumerate(self.board)]
        return "\n".join(" ".join(marks[row : row + 3]) for row in (0, 3, 6))
