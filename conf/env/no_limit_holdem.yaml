# @package _global_
defaults:
  - override /player: holdem_player
  - override /opponent: holdem_player

env:
  _target_: spsa_torch.envs.holdem.NoLimitHoldem
  players: 2

objective:
  _target_: spsa_torch.arena.table.TableObjective

batch: {perturbations: 250, evaluations: 10}
iterations: 100
deck_reuse: 0.8
deck_sharing: 8
