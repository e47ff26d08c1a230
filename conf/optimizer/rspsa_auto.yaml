# RSPSA's adaptive rule. Giving lr or perturbations selects the smooth rule and a fixed batch.
_target_: spsa_torch.RSPSA
lr: null # the first step size
perturbations: null # null lets the noise decide
max_perturbations: null
max_growth: ${oc.select:batch.max_growth,512} # the most that noise can multiply the batch by
evaluations: 1 # deals for each side of each perturbation
