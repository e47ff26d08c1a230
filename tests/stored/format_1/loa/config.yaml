format: 1
env:
  _target_: spsa_torch.envs.LinesOfAction
  opening_plies: 4
player:
  _target_: spsa_torch.players.loa.AlphaBeta
  nodes: 100
  tune: all
opponent:
  _target_: spsa_torch.experiment.loa.Rivals
objective:
  _target_: spsa_torch.experiment.loa.GameResults
optimizer:
  _target_: spsa_torch.RSPSA
  lr: 0.03
  perturbations: 2
  max_perturbations: null
  evaluations: 1
  perturbation_size: 0.35
executor:
  _target_: spsa_torch.experiment.executors.LocalExecutor
  chunk_games: 65536
name: loa_games
seed: 0
iterations: 2
start_from: null
device: cpu
common_random_numbers: true
antithetic: true
deck_reuse: 0.0
deck_sharing: 1
evaluation:
  every: 100
  games: 8
  test_games: 8
  mivat: false
checkpoint_seconds: 10.0
progress: false
