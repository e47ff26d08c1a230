# @package _global_
# RFDSA (OM) in Table 1 of Kocsis and Szepesvári (2006).
defaults:
  - override /player: mcraise
  - override /optimizer: rfdsa

iterations: 56
deck_reuse: 0.5
deck_sharing: 4
evaluation:
  every: 5
optimizer:
  lr: 0.01
  etas: [0.85, 1.1]
  step_sizes: [1.0e-3, 1.0]
  coupling: 1.0
  evaluations: 750 # deals, so 1,500 games
