_target_: spsa_torch.learners.PolicyGradient
games: ${oc.select:batch.games,5000} # in an iteration, the baseline's included
lr: ${oc.select:hints.adam_lr,0.01} # Adam's
