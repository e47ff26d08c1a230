_target_: spsa_torch.players.control.PursuerPolicy
