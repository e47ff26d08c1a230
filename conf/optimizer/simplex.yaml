_target_: spsa_torch.learners.SearchLearner
search: spsa_torch.optim.search.DownhillSimplex
radius: 1.0
restart_every: 16384 # trials; each of these restarts doubles `trials`
doublings: 3

pairing: seeds # or starts, or none
test: wilcoxon # or t
trials: 16
min_trials: 8
correct_looks: false # as in the paper
batch: ${oc.select:batch.games,1024} # the fewest trials in an iteration
