"""The cost of `assess` on 100,000 simulated hands, or on a log.

python -m benchmarks.mivat.speed [LOG]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.mivat.histories import as_history, as_phh, simulate


def report(name: str, log: Path) -> None:
    command = [sys.executable, "-m", "spsa_torch", "assess", str(log)]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"assess failed on {name}")
    seconds, busy = time.perf_counter() - started, usage.ru_utime + usage.ru_stime
    print(f"{name:34}{seconds:.1f} s, {busy:.1f} s of CPU, {usage.ru_maxrss >> 10} MB", flush=True)


def main() -> None:
    tiny = "--tiny" in sys.argv
    if sys.argv[1:] and not tiny:
        return report(sys.argv[1], Path(sys.argv[1]))
    forms = {"6 seats, one player's history": as_history, "6 seats, PHH with every card": as_phh}
    with tempfile.TemporaryDirectory() as folder:
        for name, form in list(forms.items())[: 1 if tiny else None]:
            with (log := Path(folder) / "log.txt").open("w") as file:
                file.writelines(map(form, simulate(6, 20 if tiny else 100_000, stream=0)))
            report(name, log)


if __name__ == "__main__":
    main()
