"""Two gloo processes on loopback, for test_safety.py: python replicas.py FOLDER"""

import copy
import os
import sys

import torch
import torch.distributed as dist
from torch import nn
from torch.distributed.fsdp import fully_shard

from spsa_torch import RSPSA

CASES = {
    "adaptive": {},
    "smooth": {"perturbations": 4},
    "low memory": {"low_memory": True},
    "split": {"perturbations": 4, "distributed": "split"},
    "alone": {"perturbations": 4},
}


def run(case, rank, results):
    torch.manual_seed(rank)
    model, calls = nn.Sequential(nn.Linear(3, 2), nn.BatchNorm1d(2)), []
    results["start"] = copy.deepcopy(model.state_dict())
    optimizer = RSPSA(model.parameters(), **CASES[case])
    wrapped = model if case == "alone" else nn.parallel.DistributedDataParallel(model)
    own = torch.randn(8, 3) * (case not in ("split", "alone"))

    def loss():
        calls.append(1)
        inputs = own + torch.randn(8, 3)
        return (wrapped(inputs) - inputs[:, :2]).square().mean()

    for _ in range(4):
        optimizer.step(loss)
    results[case], results[f"{case} calls"] = model.state_dict(), len(calls)


def main(folder, rank):
    dist.init_process_group("gloo", f"file://{folder}/store", rank=rank, world_size=2)
    results = {}
    for case in CASES:
        run(case, rank, results)
    try:
        RSPSA(fully_shard(nn.Linear(2, 2), mesh=dist.init_device_mesh("cpu", (2,))))
    except ValueError as error:
        results["sharded"] = str(error)
    torch.save(results, f"{folder}/{rank}.pt")
    dist.destroy_process_group()


if __name__ == "__main__":
    os.environ["GLOO_SOCKET_IFNAME"] = "lo0" if sys.platform == "darwin" else "lo"
    torch.set_num_threads(1)
    RSPSA([torch.zeros(1)])  # Its lazy imports are then paid for once.
    torch.multiprocessing.start_processes(
        lambda rank: main(sys.argv[1], rank), nprocs=2, start_method="fork"
    )
