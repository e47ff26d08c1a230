"""Omaha's kernels, for the CPU and CUDA. Each equals its torch version bit for bit."""
