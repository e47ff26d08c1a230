# @package _global_
# RSPSA (POL) in Table 1 of Kocsis and Szepesvári (2006).
defaults:
  - override /player: action_net
  - override /optimizer: rspsa

iterations: 50
deck_reuse: 0.5
deck_sharing: 4
evaluation:
  every: 5
optimizer:
  lr: 0.01
  etas: [0.9, 1.1]
  step_sizes: [1.0e-3, 1.0]
  coupling: 3.3333 # 10/3
  perturbations: 100
  evaluations: 50 # deals, so 100 games
