# @package _global_
defaults:
  - override /player: mlp
  - override /optimizer: normalized_spsa

env:
  _target_: spsa_torch.envs.adapters.GymGame
  id: CartPole-v1 # Other keys go to gymnasium.make.

objective:
  _target_: spsa_torch.arena.table.TableObjective

batch: {perturbations: 6, evaluations: 1, games: 32, max_growth: 8}
hints: {exploration: 0.1, adam_lr: 0.05, discount: 0.99}
averaging: 0.85
steps: 500000
iterations: 1000000000
evaluation:
  every: 10
  games: 20
  test_games: 100
