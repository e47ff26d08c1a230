# Trains the six parameters of the opponent model.
_target_: spsa_torch.players.McRaise
