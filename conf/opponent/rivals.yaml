_target_: spsa_torch.experiment.loa.Rivals
