format: 1
env:
  _target_: spsa_torch.envs.control.MountainCar
  wind: 10.0
player:
  _target_: spsa_torch.players.control.CarPolicy
opponent: {}
objective:
  _target_: spsa_torch.experiment.control.ControlObjective
optimizer:
  _target_: spsa_torch.experiment.selection.BanditLearner
  strategy: ucb
  batch: 16
  rule: most_played
  axes: []
  values: []
  arms: 3
  radius: 1.0
  exploration: 0.1
executor:
  _target_: spsa_torch.experiment.executors.LocalExecutor
  chunk_games: 65536
name: ucb_car
seed: 0
iterations: 2
start_from: null
device: cpu
common_random_numbers: true
antithetic: true
deck_reuse: 0.0
deck_sharing: 1
evaluation:
  every: 1
  games: 8
  test_games: 8
  mivat: false
checkpoint_seconds: 10.0
progress: false
