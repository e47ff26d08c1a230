# @package _global_
defaults:
  - override /player: pursuers

env:
  _target_: spsa_torch.envs.control.Pursuit

objective:
  _target_: spsa_torch.games.control.ControlObjective

iterations: 64
evaluation:
  every: 4
  games: 1024
  test_games: 16384
