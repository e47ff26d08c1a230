# @package _global_
# The slides' second objective: the moves chosen in 5,000 positions, as a deeper search scores them.
defaults:
  - loa_games
  - _self_

objective:
  _target_: spsa_torch.experiment.loa.MoveScores
  positions: 5000
  judge_nodes: 10000
player:
  tune: moves # the judge's own evaluation is the standard here
evaluation:
  games: 2000
  test_games: 2000
optimizer:
  perturbations: 1000
