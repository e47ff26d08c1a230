"""Whether a player's own logs give its true win rate: python -m benchmarks.mivat.own_logs

Each log is written as text, read back and assessed alone. The truth is the hero's mean in other
hands. `z` is its mean luck over its standard error, which stays within about 2 without a bias.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.mivat.histories import as_history, simulate
from spsa_torch.assessment import assess
from spsa_torch.assessment.hand_logs import read_logs
from spsa_torch.stats import mean_interval

LOGS, HANDS, TRUTH = (2, 30, 100) if "--tiny" in sys.argv else (40, 1000, 200_000)


def report(seats: int, all_ins_shown: bool, truth: tuple[float, float], path: Path) -> None:
    hands = list(simulate(seats, LOGS * HANDS, stream=seats))
    rows, lucks = [], []
    for start in range(0, len(hands), HANDS):
        part = hands[start : start + HANDS]
        path.write_text("".join(as_history(hand, all_ins_shown) for hand in part))
        log = read_logs([path])
        result, _ = assess(log.batches)
        rows.append(result.summary(log.names, players=["Hero"])["Hero"])
        lucks.append(result.luck[result.player == log.names.index("Hero")].numpy())
        if round(100 * rows[-1]["total"]) != sum(h.won[h.hero] - h.paid[h.hero] for h in part):
            raise RuntimeError("the log was read as other winnings than were simulated")
    luck = np.concatenate(lucks)
    shown = "shown" if all_ins_shown else "mucked"
    print(f"{seats} seats, lost all-ins {shown}: truth {truth[0]:+.1f} ± {truth[1]:.1f} bb/100")
    for form, label in (("", "raw"), ("mivat_", "adjusted")):
        rates, widths = (np.array([r[form + key] for r in rows]) for key in ("bb100", "bb100_ci95"))
        mean, half_width = mean_interval(rates)
        covered = f"{(np.abs(rates - truth[0]) <= widths).sum()} of {LOGS} intervals cover it"
        print(f"  {label:9}{mean:+.1f} ± {half_width:.1f}; {covered}, ± {widths.mean():.1f} each")
    print(f"  z {luck.mean() / luck.std() * len(luck) ** 0.5:+.1f}", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for seats, rules in ((2, (True, False)), (6, (True,))):
            others = simulate(seats, TRUTH, stream=100 + seats, moves=False)
            truth = mean_interval([hand.won[hand.hero] - hand.paid[hand.hero] for hand in others])
            for all_ins_shown in rules:
                report(seats, all_ins_shown, truth, Path(folder) / "log.txt")


if __name__ == "__main__":
    main()
