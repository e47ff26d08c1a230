# @package _global_
# UCB picks McRaise's opponent model from a fixed pool, by what each has won so far.
defaults:
  - override /player: mcraise
  - override /optimizer: ucb

iterations: 50
evaluation:
  every: 10
optimizer:
  batch: 2000
  exploration: 10.0 # payoffs are in small bets, not in [0, 1]
  axes: [0, 1] # raise_slope and raise_above
  values: [[0.2, 0.6, 1.2, 2.4], [0.25, 0.45, 0.65]]
