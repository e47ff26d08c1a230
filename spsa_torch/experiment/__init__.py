"""Matches, the training loop, checkpoints, logging and executors."""
