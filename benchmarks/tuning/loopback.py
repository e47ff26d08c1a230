"""A Ray cluster that cannot leave this machine, for the benchmark and the tests. Linux only."""

import atexit
import fcntl
import os
import shutil
import socket
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

UNSHARE = ["unshare", "-n"] if os.geteuid() == 0 else ["unshare", "-rn"]
_INSIDE = "SPSA_TORCH_ON_LOOPBACK"
_SET_FLAGS, _UP = 0x8914, 0x1


def isolate() -> None:
    """Run this program again in a network namespace that has only loopback.

    Ray asks cloud metadata addresses, even with its statistics off, unless it finds a config file.
    """
    if _INSIDE not in os.environ:
        command = [*UNSHARE, sys.executable, *sys.orig_argv[1:]]
        sys.exit(subprocess.run(command, env={**os.environ, _INSIDE: "1"}).returncode)
    with socket.socket() as probe:
        fcntl.ioctl(probe, _SET_FLAGS, struct.pack("16sH22x", b"lo", _UP))
    home = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, home, ignore_errors=True)
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    os.environ.pop("RAY_ADDRESS", None)
    os.environ.update(
        HOME=str(home),
        RAY_TMPDIR=str(home),
        RAY_USAGE_STATS_ENABLED="0",
        RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",
        RAY_USAGE_STATS_REPORT_URL="http://127.0.0.1:9/",
    )


@contextmanager
def two_nodes() -> Iterator[tuple[Any, Any]]:
    """The cluster and its second node, with one CPU each. Executors find it by RAY_ADDRESS."""
    assert _INSIDE in os.environ, "call isolate() first"
    import ray
    from ray.cluster_utils import Cluster

    cluster = Cluster()
    node: dict[str, Any] = {"num_cpus": 1, "object_store_memory": 10**8, "include_dashboard": False}
    cluster.add_node(**node)
    second = cluster.add_node(**node)
    os.environ["RAY_ADDRESS"] = cluster.address
    try:
        yield cluster, second
    finally:
        ray.shutdown()
        cluster.shutdown()
