# @package _global_
defaults:
  - override /player: encoder_net

env:
  _target_: spsa_torch.envs.encoder.Encoder
  patterns: 10
  noise: 0.5 # the furthest that a target bit is pulled towards the other value

objective:
  _target_: spsa_torch.games.encoder.EncoderObjective

evaluation:
  every: 25
  games: 1000
  test_games: 10000
