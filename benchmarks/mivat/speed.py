"""The cost of `assess` on a log, and on ten copies of it: python -m benchmarks.mivat.speed LOG"""

import resource
import subprocess
import sys
import time

for copies in (1, 10):
    command = [sys.executable, "-m", "spsa_torch", "assess", *[sys.argv[1]] * copies]
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    after, seconds = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter() - started
    busy = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    print(f"{copies:2} x: {seconds:.1f} s, {busy:.1f} s of CPU, {after.ru_maxrss >> 10} MB at most")
