# @package _global_
# Lines of Action between tree searches, with a fresh opening for every pair of games.
defaults:
  - override /player: mcts
  - override /opponent: mcts
  - override /optimizer: rspsa_wide

env:
  _target_: spsa_torch.envs.LinesOfAction
  opening_plies: 4

objective:
  _target_: spsa_torch.games.loa.GameResults
  openings: null

batch: {perturbations: 100, evaluations: 1, games: 400}
iterations: 50
evaluation:
  every: 25
  games: 1000
  test_games: 2000
