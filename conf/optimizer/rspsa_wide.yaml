# For results as noisy as wins and losses: probes that stay wide, and short steps.
_target_: spsa_torch.RSPSA
lr: 0.02
step_sizes: [0.002, 0.04]
perturbation_size: 0.22
perturbations: ${oc.select:batch.perturbations,256}
evaluations: ${oc.select:batch.evaluations,1}
