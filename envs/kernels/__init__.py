"""What every game's kernels stand on. Import it only on need, since Numba is slow to import."""
