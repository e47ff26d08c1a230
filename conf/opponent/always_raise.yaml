_target_: spsa_torch.players.AlwaysRaise
