_target_: spsa_torch.players.holdem.HoldemPlayer
