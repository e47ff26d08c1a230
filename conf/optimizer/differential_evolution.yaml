_target_: spsa_torch.learners.SearchLearner
search: spsa_torch.optim.search.DifferentialEvolution
radius: 1.0
population: 32
weight: 0.2
crossover: 0.5

pairing: seeds # or starts, or none
trials: 2
refresh: 1 # every comparison has scenarios of its own
batch: ${oc.select:batch.games,1024} # the fewest trials in an iteration
