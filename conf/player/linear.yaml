_target_: spsa_torch.players.LinearPolicy
stochastic: false
normalize: true
