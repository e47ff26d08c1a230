"""Executors decide where, and in what pieces, an objective is evaluated."""
