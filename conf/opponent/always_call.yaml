_target_: spsa_torch.players.AlwaysCall
