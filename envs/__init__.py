"""Games as batched tensors."""

from spsa_torch.envs.conformance import check_env
from spsa_torch.envs.poker import OmahaHiLo, omaha_shares

__all__ = ["OmahaHiLo", "check_env", "omaha_shares"]
