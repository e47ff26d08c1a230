# @package _global_
# The 7 x 7 grid of Bourki et al. (2010, section 4.2), against the baseline at its centre.
defaults:
  - override /optimizer: uniform
  - override /env: loa_mcts

iterations: 25
optimizer:
  batch: 400
  axes: [0, 1]
  values:
    - [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]
    - [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]
