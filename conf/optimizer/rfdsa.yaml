_target_: spsa_torch.RFDSA
lr: 0.05 # the first step size
etas: [0.85, 1.1]
step_sizes: [1.0e-3, 1.0]
coupling: 1.0 # probe width over step size
perturbation_size: null
perturbations: null # one for each parameter
evaluations: ${oc.select:batch.evaluations,50} # deals for each side of each perturbation
