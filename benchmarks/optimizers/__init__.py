"""Benchmarks of the optimizers: `python -m benchmarks.optimizers.compare`, and `.costs`."""
