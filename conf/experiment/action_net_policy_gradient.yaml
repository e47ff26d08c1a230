# @package _global_
# The likelihood-ratio method, which Kocsis and Szepesvári (2006) leave open.
defaults:
  - override /player: action_net
  - override /optimizer: policy_gradient

iterations: 200
evaluation:
  every: 20
