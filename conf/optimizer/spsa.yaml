_target_: spsa_torch.SPSA
lr: null # Spall's a; null calibrates it
perturbation_size: 0.1 # Spall's c
momentum: 0.5
alpha: 0.602 # the gain decays as (stability + step) ** -alpha; 0 keeps it constant
gamma: 0.101 # the probes narrow as step ** -gamma
stability: 100.0
directions: bernoulli # or hadamard
perturbations: ${oc.select:batch.perturbations,100}
evaluations: ${oc.select:batch.evaluations,50} # deals for each side of each perturbation
