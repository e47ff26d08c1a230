defaults:
  - spsa
  - _self_

_target_: spsa_torch.FDSA
directions: coordinates
perturbations: null # one for each parameter
