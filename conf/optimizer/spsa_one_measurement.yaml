defaults:
  - spsa
  - _self_

_target_: spsa_torch.optim.OneMeasurementSPSA
