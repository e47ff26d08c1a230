# RSPSA's self-tuning rule. Each null is chosen from the player's weights and their number.
_target_: spsa_torch.RSPSA
lr: null # the first step size
perturbations: null
max_perturbations: null # lets the batch grow as the steps shrink
evaluations: 1 # deals for each side of each perturbation
