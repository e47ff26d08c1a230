# @package _global_
# The batch of opponent_model_rfdsa, without RPROP. The paper gives no gains for it.
defaults:
  - override /player: mcraise
  - override /optimizer: fdsa

iterations: 56
deck_reuse: 0.5
deck_sharing: 4
evaluation:
  every: 5
optimizer:
  evaluations: 750
