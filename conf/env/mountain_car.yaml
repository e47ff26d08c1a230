# @package _global_
defaults:
  - override /player: car

env:
  _target_: spsa_torch.envs.control.MountainCar
  wind: 10.0 # the largest gust, in units of the engine's force

objective:
  _target_: spsa_torch.games.control.ControlObjective

iterations: 16
evaluation:
  every: 1
  games: 1024
