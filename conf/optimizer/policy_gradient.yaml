_target_: spsa_torch.experiment.baselines.PolicyGradient
games: 5000 # in an iteration, the baseline's included
lr: 0.01 # Adam's
