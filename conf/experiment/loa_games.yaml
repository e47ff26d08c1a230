# @package _global_
# The slides' first objective: games against five rivals, from 50 openings with both colours.
defaults:
  - override /optimizer: rspsa_auto
  - override /env: loa

iterations: 100
optimizer:
  lr: 0.03
  perturbation_size: 0.35 # Results are so noisy that probes must stay wide.
  perturbations: 128
evaluation:
  every: 100 # Telling near iterates apart would take more games than training does.
  games: 1000
