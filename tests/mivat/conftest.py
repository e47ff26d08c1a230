import pytest
import torch

from spsa_torch.arena.rollout import play
from spsa_torch.assessment.hand_logs import read_logs
from spsa_torch.envs.holdem import LimitHoldem
from spsa_torch.envs.poker import format_cards
from spsa_torch.players.holdem import HoldemPlayer


@pytest.fixture
def read(tmp_path):
    def read(content, name="match.log", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_logs([tmp_path / name], **options)

    return read


@pytest.fixture(scope="session")
def totals():
    def totals(log):
        sums = torch.zeros(len(log.names), dtype=torch.float64)
        for hands in log.batches:
            sums.index_add_(0, hands.players.flatten(), hands.payoffs.flatten())
        return dict(zip(log.names, sums.tolist(), strict=True))

    return totals


@pytest.fixture(scope="session")
def public_hands(root):
    folder = root.parent / "shared" / "hands"
    if not folder.is_dir():
        pytest.skip("the public hand logs are not beside the project")
    return folder


@pytest.fixture(scope="session")
def simulated_lines():
    """Heads-up limit as an ACPC log with blinds of 5 and 10."""
    env, count = LimitHoldem(), 600
    state, rounds = env.init(torch.arange(count)), [[""] * 4 for _ in range(count)]

    def note(turn):
        for game, street, action in torch.stack(
            [turn.games, turn.observation.street, turn.actions], 1
        ).tolist():
            rounds[game][street] += "fcr"[action]

    payoffs = 10 * play(env, state, [HoldemPlayer()], torch.zeros(count, 2).long(), note)
    lines = []
    for game, (holes, board) in enumerate(
        zip(state.deals.holes.tolist(), state.deals.board.tolist(), strict=True)
    ):
        betting = [moves for moves in rounds[game] if moves]
        cards = [
            "|".join(map(format_cards, holes)),
            *map(format_cards, (board[:3], board[3:4], board[4:])),
        ]
        paid, names = "|".join(f"{p:g}" for p in payoffs[game]), ("ann|bob", "bob|ann")[game % 2]
        lines.append(
            f"STATE:{game}:{'/'.join(betting)}:{'/'.join(cards[: len(betting)])}:{paid}:{names}"
        )
    return lines
