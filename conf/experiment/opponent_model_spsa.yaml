# @package _global_
# The batch of opponent_model_rspsa, without RPROP. The paper gives no gains for it.
defaults:
  - override /player: mcraise
  - override /optimizer: spsa

iterations: 50
deck_reuse: 0.5
deck_sharing: 4
evaluation:
  every: 5
optimizer:
  perturbations: 40
  evaluations: 125
