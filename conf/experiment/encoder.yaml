# @package _global_
# The 10-5-10 encoder in 50,000 evaluations. A constant scores -4.33, and no net beats -2.08.
defaults:
  - override /optimizer: rspsa_auto
  - override /env: encoder

iterations: 1136
batch: {max_growth: 1} # 44 evaluations an iteration
