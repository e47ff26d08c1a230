# @package _global_
defaults:
  - override /player: alpha_beta
  - override /opponent: rivals

env:
  _target_: spsa_torch.envs.LinesOfAction
  opening_plies: 4 # random moves before the players take over

objective:
  _target_: spsa_torch.games.loa.GameResults

evaluation:
  every: 25
  games: 400
  test_games: 1000
