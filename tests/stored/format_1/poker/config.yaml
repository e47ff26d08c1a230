format: 1
env:
  _target_: spsa_torch.envs.OmahaHiLo
  players: 2
  samples: 4
player:
  _target_: spsa_torch.players.ValueNet
  hidden: 10
opponent:
  _target_: spsa_torch.experiment.pool.Pool
  members:
  - mcraise
  - mcraise_no_model
  - always_call
  - always_raise
  weights: null
  past_selves: 1
  snapshot_every: 1
  trust: []
objective:
  _target_: spsa_torch.experiment.table.TableObjective
optimizer:
  _target_: spsa_torch.RSPSA
  lr: 0.05
  etas:
  - 0.9
  - 1.1
  step_sizes:
  - 0.01
  - 0.1
  coupling: 2.0
  perturbation_size: null
  perturbations: 2
  evaluations: 4
executor:
  _target_: spsa_torch.experiment.executors.LocalExecutor
  chunk_games: 65536
name: rspsa_value_net
seed: 0
iterations: 2
start_from: null
device: cpu
common_random_numbers: true
antithetic: true
deck_reuse: 0.8
deck_sharing: 8
evaluation:
  every: 10
  games: 8
  test_games: 8
  mivat: false
checkpoint_seconds: 10.0
progress: false
