# @package _global_
# The slides' first objective: games against five rivals, from 50 openings with both colours.
defaults:
  - override /optimizer: rspsa
  - override /env: loa

iterations: 100
optimizer:
  lr: 0.04
  etas: [0.9, 1.1]
  step_sizes: [0.01, 0.1]
  coupling: 5.0
  perturbations: 64
  evaluations: 1
