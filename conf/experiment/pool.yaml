# @package _global_
# A value net trained against several opponents and its own past selves.
defaults:
  - override /player: value_net
  - override /optimizer: rspsa
  - override /opponent: pool

iterations: 240
player:
  hidden: 20
opponent:
  members: [mcraise, mcraise_no_model, calling_station, always_call, always_raise]
  weights: [4, 0.5, 2.5, 0.5, 0.25]
  past_selves: 2
  snapshot_every: 25
evaluation:
  every: 20
  games: 20000
optimizer:
  evaluations: 10
