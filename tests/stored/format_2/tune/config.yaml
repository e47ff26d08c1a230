format: 2
env: {}
player:
  _target_: spsa_torch.tuning.values.ParameterValues
  text: 'x,0.0,-9,9,1,0.002

    '
  integers: []
  games: 86
opponent: {}
objective:
  _target_: spsa_torch.tuning.objectives.CommandObjective
  command: awk 'BEGIN { print -(ARGV[1] - 3) ^ 2 }' {x} {seed}
  timeout: 60.0
  minimize: false
optimizer:
  _target_: spsa_torch.tuning.learners.ProbingTuner
  method: rspsa
  games: false
  batch: 2
  pairs: 42
executor:
  _target_: spsa_torch.executors.local.LocalExecutor
  workers: 1
batch: {}
name: tune_p2
seed: 0
iterations: 21
steps: null
start_from: null
device: cpu
common_random_numbers: true
antithetic: true
deck_reuse: 0.0
deck_sharing: 1
evaluation:
  every: 10
  games: 10000
  test_games: 12
  mivat: false
checkpoint_seconds: 2.0
progress: false
