_target_: spsa_torch.RSPSA
lr: 0.05 # the first step size
etas: [0.8, 1.2] # step sizes shrink by the first when a slope flips, and grow by the second
step_sizes: [1.0e-3, 1.0]
coupling: 1.43 # probe width over step size; to uncouple, set null and give perturbation_size
perturbation_size: null
perturbations: 100
evaluations: 50 # deals for each side of each perturbation
