_target_: spsa_torch.learners.SearchLearner
search: spsa_torch.optim.search.RandomSearch
radius: 1.0
shrink_every: 3200 # trials
proposals: 8 # compared in one batch

pairing: seeds # or starts, or none
test: t # or wilcoxon
trials: 256
min_trials: 4
accept_risk: 0.005
reject_risk: 0.05
correct_looks: false # as in the paper: a search gains more from quick verdicts than from sure ones
unsure: incumbent
batch: ${oc.select:batch.games,1024} # the fewest trials in an iteration
