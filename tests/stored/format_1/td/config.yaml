format: 1
env:
  _target_: spsa_torch.envs.OmahaHiLo
  players: 2
  samples: 4
player:
  _target_: spsa_torch.players.ValueNet
  hidden: 10
opponent:
  _target_: spsa_torch.players.McRaise
objective:
  _target_: spsa_torch.experiment.table.TableObjective
optimizer:
  _target_: spsa_torch.experiment.baselines.TD
  trace_decay: 0.9
  exploration: 0.0
  games: 8
  lr: 0.1
  etas:
  - 0.5
  - 1.2
  step_sizes:
  - 1.0e-06
  - 1.0
  supervised_games: 0
executor:
  _target_: spsa_torch.experiment.executors.LocalExecutor
  chunk_games: 65536
name: td_value_net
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
