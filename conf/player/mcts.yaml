_target_: spsa_torch.players.loa.MCTS
simulations: 100 # for each move
