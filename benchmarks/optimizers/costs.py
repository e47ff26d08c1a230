"""The closure path's memory at ten million parameters, and the time that a step adds.

python -m benchmarks.optimizers.costs        (Linux only)
"""

import multiprocessing
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import torch
from spsa_torch.players.encoder import EncoderNet
from torch import nn

from spsa_torch import RSPSA, SPSA
from spsa_torch.optim import call_population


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


def microseconds(call: Callable[[], Any], repeats: int = 50) -> float:
    times = []
    for _ in range(5):
        started = time.process_time()
        for _ in range(repeats):
            call()
        times.append(time.process_time() - started)
    return 1e6 * sorted(times)[2] / repeats


def main() -> None:
    torch.set_num_threads(1)
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as fresh:
        for kind, count in ((SPSA, 1), (SPSA, 16), (RSPSA, 1), (RSPSA, 16)):
            extra = fresh.apply(extra_memory, (kind, count))
            print(f"{kind.__name__}, r={count}: {extra:.1f} times the model's memory")
    for count in (20, 1000):
        optimizer = RSPSA([torch.zeros(141)], perturbations=count)
        values = torch.randn(2 * count)
        step = partial(optimizer.step_batched, lambda *_, values=values: values)
        print(f"a batched step, d=141, r={count}: {microseconds(step):.0f} µs")
    net, noise = EncoderNet(), iter(torch.randn(10**5).tolist())
    optimizer = RSPSA(net.parameters(), perturbations=20)
    each = microseconds(partial(optimizer.step, noise.__next__)) / 40
    print(f"the closure path, d=115, r=20: {each:.0f} µs an evaluation")
    run = partial(call_population, net, torch.randn(100, 115), torch.eye(10))
    print(f"call_population, 100 encoders: {microseconds(run):.0f} µs")


if __name__ == "__main__":
    main()
