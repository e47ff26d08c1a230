"""Tuning outside programs, through the same loop that trains players."""
