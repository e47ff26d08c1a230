"""The closure path's memory and time at ten million parameters, beside a MeZO loop.

python -m benchmarks.optimizers.memory [--tiny]        (Linux only)
"""

import argparse
import ctypes
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch
from torch import nn

from spsa_torch import RSPSA, SPSA

M_MMAP_THRESHOLD = -3


class MeZO:
    """Malladi et al. (2023), algorithm 1: perturb in place, and draw the noise again to undo it."""

    def __init__(self, model: nn.Module) -> None:
        self.params, self.steps = list(model.parameters()), 0

    def add_noise(self, factor: float) -> None:
        generator = torch.Generator().manual_seed(self.steps)
        for param in self.params:
            param.add_(torch.empty_like(param).normal_(generator=generator), alpha=factor)

    @torch.no_grad()
    def step(self, closure: Callable[[], Any]) -> None:
        self.add_noise(1e-3)
        plus = closure()
        self.add_noise(-2e-3)
        minus = closure()
        self.add_noise(1e-3)
        self.add_noise(-1e-6 * float(plus - minus) / 2e-3)
        self.steps += 1


METHODS: dict[str, Callable[[nn.Module], Any]] = {
    "SPSA(low_memory=True)": lambda model: SPSA(model, low_memory=True),
    "RSPSA(low_memory=True), r = 4": lambda model: RSPSA(model, perturbations=4, low_memory=True),
    "MeZO": MeZO,
    "SPSA": SPSA,
}


def resident(key: str) -> int:
    """Bytes in memory now (VmRSS), or at the peak (VmHWM)."""
    return 1024 * int(Path("/proc/self/status").read_text().split(f"{key}:")[1].split()[0])


def cost(make: Callable[[nn.Module], Any], dtype: torch.dtype, width: int) -> tuple[float, float]:
    """The peak over two steps in multiples of the model, and CPU milliseconds an evaluation."""
    model = nn.Sequential(*[nn.Linear(width, width, dtype=dtype) for _ in range(10)])
    inputs, calls = torch.ones(width, dtype=dtype), []

    def closure() -> torch.Tensor:
        calls.append(1)
        return model(inputs).float().square().sum()

    closure()
    Path("/proc/self/clear_refs").write_text("5")  # Forgets the peak so far.
    before = resident("VmRSS")
    optimizer, started = make(model), time.process_time()
    for _ in range(2):
        optimizer.step(closure)
    extra = (resident("VmHWM") - before) / sum(p.nbytes for p in model.parameters())
    return extra, 1e3 * (time.process_time() - started) / (len(calls) - 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check that it runs")
    width = 30 if parser.parse_args().tiny else 1000
    torch.set_num_threads(1)
    # Or the allocator would serve one method from memory that the last one freed.
    ctypes.CDLL(None).mallopt(M_MMAP_THRESHOLD, 2**16)
    print("| | float32 | ms | bfloat16 | ms |\n" + "| --- " * 5 + "|")
    for name, make in METHODS.items():
        cells = []
        for dtype in (torch.float32, torch.bfloat16):
            cost(make, dtype, width // 10)  # Code that is loaded on first use is not the model's.
            cells.append("{:.2f} | {:.0f}".format(*cost(make, dtype, width)))
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
