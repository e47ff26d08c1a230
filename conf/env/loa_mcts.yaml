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

evaluation:
  every: 25
  games: 1000
  test_games: 2000
