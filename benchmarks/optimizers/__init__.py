"""Run `python -m benchmarks.optimizers.compare`, `.bbob`, `.overhead`, `.memory`, `.low_rank`."""
