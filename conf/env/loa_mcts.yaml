# @package _global_
# Lines of Action between tree searches, with a fresh opening for every pair of games.
defaults:
  - override /player: mcts
  - override /opponent: mcts

env:
  _target_: spsa_torch.envs.LinesOfAction
  opening_plies: 4

objective:
  _target_: spsa_torch.games.loa.GameResults
  openings: null

batch: {perturbations: 100, evaluations: 1, games: 400}
hints: {first_step: 0.02, step_sizes: [0.01, 0.04], coupling: 10.0} # Wins and losses need wide probes.
iterations: 50
evaluation:
  every: 25
  games: 1000
  test_games: 2000
