# @package _global_
defaults:
  - override /player: mlp
  - override /opponent: random
  - override /optimizer: normalized_spsa

env:
  _target_: spsa_torch.envs.adapters.PythonGame
  game: ??? # such as my_module.MyGame; other keys go to its constructor

objective:
  _target_: spsa_torch.arena.table.TableObjective
  opening_plies: 0 # random moves before the players take over

batch: {perturbations: 64, evaluations: 4, games: 1000, exploration: 0.1}
averaging: 0.85
iterations: 200
evaluation:
  games: 1000
  test_games: 4000
