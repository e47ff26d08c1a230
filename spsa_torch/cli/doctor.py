"""Check a device's results against the torch rules, and time it beside the CPU."""

import argparse
import json
import time
from typing import Any

from spsa_torch.cli._tables import markdown_table

_JOBS = "env=omaha", "env=omaha player=mlp", "env=mountain_car", "env=pursuit"
_WARM_UPS, _TIMINGS = 2, 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--device", default="auto", help="default: the accelerator, if any")
    parser.add_argument(
        "--perturbations", type=int, default=500, help="in a timed iteration (default 500)"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def _training(job: str, device: str, perturbations: int) -> Any:
    from spsa_torch.training.assembly import assemble
    from spsa_torch.training.composition import compose

    batch = "optimizer=rspsa", f"optimizer.perturbations={perturbations}"
    return assemble(compose(*job.split(), *batch, f"device={device}"))


def _games_a_second(learner: Any) -> float:
    rates = []
    for _ in range(_WARM_UPS + _TIMINGS):
        began = time.perf_counter()
        rates.append(learner.step()["games"] / (time.perf_counter() - began))  # A step syncs.
    return max(rates[_WARM_UPS:])


def _about_kernels(device: Any) -> str:
    from spsa_torch.envs.backend import launcher_for

    if device.type == "cpu" or launcher_for(device):
        return "in use"
    if device.type == "cuda":
        return "none, so torch code runs; on NVIDIA's GPUs, install this package's cuda extra"
    return "none for this kind of device, so torch code runs"


def run(args: argparse.Namespace) -> None:
    import torch
    from tqdm import tqdm

    from spsa_torch.core.devices import pick_device
    from spsa_torch.games._catalogue import records
    from spsa_torch.stats.intervals import check_positive

    check_positive(perturbations=args.perturbations)
    device, threads = pick_device(args.device), torch.get_num_threads()
    report: dict[str, Any] = {"torch": str(torch.__version__), "threads": threads}
    report |= {"device": str(device), "kernels": _about_kernels(device), "faults": {}, "speeds": {}}
    trials = {trial.name: trial for one in records() for trial in one.trials}
    for name in tqdm(sorted(trials), "checking", leave=False, disable=None):
        report["faults"][name] = trials[name].fault(device)
    names = list(dict.fromkeys(["cpu", str(device)]))
    for job in tqdm(_JOBS, "timing", leave=False, disable=None):
        runs = {name: _training(job, name, args.perturbations) for name in [*names, "auto"]}
        rates = {name: _games_a_second(runs[name].learner) for name in names}
        chosen = next(runs["auto"].player.parameters()).device
        report["speeds"][job] = {**rates, "auto": str(chosen)}

    if args.json:
        print(json.dumps(report))
    else:
        print(f"Device   {device}, with torch {torch.__version__} and {threads} CPU threads")
        print(f"Kernels  {report['kernels']}\n")
        checks = [[name, fault or "agrees"] for name, fault in report["faults"].items()]
        print(markdown_table(["check", "against the torch rules on the CPU"], checks), end="\n\n")
        speeds = [
            [job, *(f"{own[name]:,.0f}" for name in names), own["auto"]]
            for job, own in report["speeds"].items()
        ]
        print(markdown_table(["training games a second", *names, "auto picks"], speeds))
    if failed := [name for name, fault in report["faults"].items() if fault]:
        raise ValueError(f"{device} failed the check of {', '.join(failed)}")
