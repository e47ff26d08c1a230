# @package _global_
# No game, only an objective: env=none objective._target_=my_module.my_objective player.size=5
defaults:
  - override /player: vector
  - override /optimizer: rspsa_auto

objective:
  _target_: null

batch: {perturbations: 16, evaluations: 1, games: 256, max_growth: 8}
iterations: 200
evaluation:
  games: 100
  test_games: 1000
