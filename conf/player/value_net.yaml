_target_: spsa_torch.players.ValueNet
hidden: 10
