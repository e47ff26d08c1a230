format: 2
env:
  _target_: spsa_torch.envs.adapters.GymGame
  id: Pendulum-v1
  max_episode_steps: 20
player:
  _target_: spsa_torch.players.RecurrentPolicy
  hidden: 3
  stochastic: true
  normalize: true
opponent: {}
objective:
  _target_: spsa_torch.arena.table.TableObjective
optimizer:
  _target_: spsa_torch.learners.NormalizedSPSA
  lr: 0.5
  perturbation_size: 1.0
  halving: 50.0
  perturbations: 2
  evaluations: 1
executor:
  _target_: spsa_torch.executors.local.LocalExecutor
  chunk_games: 65536
  workers: 1
batch:
  perturbations: 2
  evaluations: 1
  games: 32
  max_growth: 8
hints:
  exploration: 0.1
  adam_lr: 0.05
  discount: 0.99
name: normalized_spsa_recurrent
seed: 0
iterations: 2
steps: null
start_from: null
device: auto
common_random_numbers: true
antithetic: true
deck_reuse: 0.0
deck_sharing: 1
averaging: 0.85
evaluation:
  every: 10
  games: 4
  test_games: 8
  mivat: false
checkpoint_seconds: 10.0
progress: false
