# @package _global_
defaults:
  - override /opponent: mcraise

env:
  _target_: spsa_torch.envs.OmahaHiLo
  players: 2
  samples: 64 # of the hidden cards, for each seat on each street

objective:
  _target_: spsa_torch.games.omaha.OmahaObjective

iterations: 200
deck_reuse: 0.8
deck_sharing: 8
