"""Scores with the luck taken out: for logged poker hands, and for games that we play."""

from spsa_torch.assessment.estimator import Estimator, Features, assess
from spsa_torch.assessment.recording import record
from spsa_torch.assessment.results import Assessment

__all__ = ["Assessment", "Estimator", "Features", "assess", "record"]
