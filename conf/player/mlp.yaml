_target_: spsa_torch.players.MLPPolicy
hidden: 16 # a width, or a list of them
stochastic: false
normalize: true
