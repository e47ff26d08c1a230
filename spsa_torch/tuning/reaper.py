"""Run as a process of its own: once its input ends, kills the process groups still listed there.

The input ends when the parent does, however that comes about. A line is +GROUP or -GROUP.
"""

import os
import signal
import sys
from contextlib import suppress

if __name__ == "__main__":
    groups: set[int] = set()
    for line in sys.stdin:
        (groups.add if line[0] == "+" else groups.discard)(int(line[1:]))
    for group in groups:
        with suppress(OSError):
            os.killpg(group, signal.SIGKILL)
