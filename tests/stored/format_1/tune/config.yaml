format: 1
env: {}
player:
  _target_: spsa_torch.experiment.tuning.values.ParameterValues
  text: 'x,0.0,-9,9,1,0.002

    '
  integers: []
opponent: {}
objective:
  _target_: spsa_torch.experiment.tuning.objectives.CommandObjective
  command: awk 'BEGIN { print -(ARGV[1] - 3) ^ 2 }' {x} {seed}
  timeout: 60.0
  minimize: false
optimizer:
  _target_: spsa_torch.experiment.tuning.learners.ProbingTuner
  method: rspsa
  batch: 2
  pairs: 12
  games: false
executor:
  _target_: spsa_torch.experiment.executors.LocalExecutor
  workers: 1
name: tune_p
seed: 0
iterations: 6
start_from: null
device: cpu
common_random_numbers: true
antithetic: true
deck_reuse: 0.0
deck_sharing: 1
evaluation:
  every: 10
  games: 10000
  test_games: 4
  mivat: false
checkpoint_seconds: 2.0
progress: false
