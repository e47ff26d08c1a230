"""Fit HoldemPlayer's style to the decisions in a limit ACPC log, by maximum likelihood.

python -m benchmarks.mivat.imitate LOG
"""

import sys
from pathlib import Path

import torch
from torch import Tensor

from spsa_torch.assessment.hand_logs import GameHints
from spsa_torch.assessment.hand_logs.acpc import read_acpc
from spsa_torch.assessment.hand_logs.records import Record
from spsa_torch.envs.holdem import HoldemObservation, LimitHoldem
from spsa_torch.envs.poker import CALL
from spsa_torch.players.holdem import HoldemPlayer

TINY = "--tiny" in sys.argv
ONE_HAND = "STATE:0:rc/crf:TdAs|Kh9h/2c8c3h:-20|20:a|b"


def decisions(log: str) -> tuple[HoldemObservation, Tensor]:
    """What each player saw, and what it did."""
    hands = [r for r in read_acpc(log, "log", GameHints()) if isinstance(r, Record)]
    spare = [set(range(52)).difference(hand.board, *hand.holes) for hand in hands]
    boards = [[*hand.board, *cards][:5] for hand, cards in zip(hands, spare, strict=True)]
    env = LimitHoldem(len(hands[0].names))
    holes = torch.tensor([hand.holes for hand in hands])
    state = env.from_cards(holes, torch.tensor(boards), torch.arange(len(hands)))
    seen, done = [], []
    for turn in range(max(len(hand.actions) for hand in hands)):
        moves = [hand.actions[turn].kind if turn < len(hand.actions) else CALL for hand in hands]
        seen.append([field[~state.done] for field in env.observe(state)])
        done.append(torch.tensor(moves)[~state.done])
        state = env.step(state, torch.tensor(moves))
    return HoldemObservation(*map(torch.cat, zip(*seen, strict=True))), torch.cat(done)


def main() -> None:
    observation, actions = decisions(ONE_HAND if TINY else Path(sys.argv[1]).read_text())
    player = HoldemPlayer()
    optimizer = torch.optim.Adam(player.parameters(), lr=0.005)
    for _ in range(2 if TINY else 400):
        optimizer.zero_grad()
        chances = player.probabilities(observation)
        loss = -(chances.gather(1, actions[:, None]) + 0.003).log().mean()
        loss.backward()
        optimizer.step()
    agreement = (chances.argmax(1) == actions).float().mean()
    print(f"its likeliest action is the bots' in {agreement:.0%} of {len(actions):,} decisions")
    for street in player.style.tolist():
        print(f"    {tuple(round(value, 2) + 0 for value in street)},")


if __name__ == "__main__":
    main()
