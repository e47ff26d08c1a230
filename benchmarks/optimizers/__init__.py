"""Run `python -m benchmarks.optimizers.compare`, `.overhead`, `.memory`."""
