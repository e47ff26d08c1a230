_target_: spsa_torch.players.loa.MCTS
