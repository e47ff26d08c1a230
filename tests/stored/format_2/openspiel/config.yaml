format: 2
env:
  _target_: spsa_torch.envs.adapters.OpenSpielGame
  name: kuhn_poker
player:
  _target_: spsa_torch.players.MLPPolicy
  hidden: 3
  stochastic: false
  normalize: true
opponent:
  _target_: spsa_torch.games.SelfPlay
  past_selves: 3
  snapshot_every: 5
  exploration: 0.2
  scored_against: null
objective:
  _target_: spsa_torch.arena.table.TableObjective
  opening_plies: 0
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
  steps: 10000
  perturbations: 2
  evaluations: 1
  games: 4096
  test_games: 16384
  max_growth: 64
hints:
  exploration: 0.1
  adam_lr: 0.05
name: normalized_spsa_mlp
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
