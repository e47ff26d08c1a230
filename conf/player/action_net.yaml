_target_: spsa_torch.players.ActionNet
hidden: 10
