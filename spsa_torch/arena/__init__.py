"""Rollouts, tables, pools, matches and scores. Nothing here knows a game."""
