_target_: spsa_torch.players.RandomPlayer
