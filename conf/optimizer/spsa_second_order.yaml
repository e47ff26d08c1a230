defaults:
  - spsa
  - _self_

_target_: spsa_torch.optim.SecondOrderSPSA
momentum: 0.0
perturbations: ${oc.select:batch.perturbations,50} # of four probes each
