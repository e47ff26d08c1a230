# @package _global_
defaults:
  - override /player: alpha_beta
  - override /opponent: rivals

env:
  _target_: spsa_torch.envs.LinesOfAction
  opening_plies: 4 # random moves before the players take over

objective:
  _target_: spsa_torch.games.loa.GameResults

batch: {perturbations: 128, evaluations: 1, games: 256}
hints: {first_step: 0.02, step_sizes: [0.01, 0.04], coupling: 10.0} # Wins and losses need wide probes.
iterations: 60
evaluation:
  every: 60 # Telling near iterates apart would take more games than training does.
  games: 1000
  test_games: 1000
