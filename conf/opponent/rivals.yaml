_target_: spsa_torch.games.loa.Rivals
