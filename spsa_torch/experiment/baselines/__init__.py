"""The methods that use gradients, to compare RSPSA with."""

from spsa_torch.experiment.baselines.policy_gradient import PolicyGradient
from spsa_torch.experiment.baselines.td import TD, lambda_returns

__all__ = ["TD", "PolicyGradient", "lambda_returns"]
