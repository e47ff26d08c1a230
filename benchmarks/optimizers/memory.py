"""The closure path's memory at ten million parameters.

python -m benchmarks.optimizers.memory        (Linux only)
"""

import multiprocessing
from pathlib import Path

import torch
from torch import nn

from spsa_torch import RSPSA, SPSA


def resident(key: str) -> int:
    """Bytes in memory now (VmRSS), or at the peak (VmHWM)."""
    return 1024 * int(Path("/proc/self/status").read_text().split(f"{key}:")[1].split()[0])


def extra_memory(kind: type[RSPSA | SPSA], perturbations: int) -> float:
    """The peak over two steps, in multiples of the model's own memory."""
    kind([torch.ones(1)]).step(lambda: 0.0)  # Lazy imports are not the optimizer's memory.
    model = nn.Sequential(*[nn.Linear(1000, 1000) for _ in range(10)])
    inputs, before = torch.ones(1000), resident("VmRSS")
    optimizer = kind(model.parameters(), perturbations=perturbations)
    for _ in range(2):
        optimizer.step(lambda: model(inputs).square().sum())
    return (resident("VmHWM") - before) / sum(p.nbytes for p in model.parameters())


def main() -> None:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as fresh:
        for kind, count in ((SPSA, 1), (SPSA, 8), (RSPSA, 1), (RSPSA, 8), (RSPSA, 32)):
            extra = fresh.apply(extra_memory, (kind, count))
            print(f"{kind.__name__}, r={count}: {extra:.1f} times the model's memory")


if __name__ == "__main__":
    main()
