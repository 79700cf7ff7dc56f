"""P-values together with what is known of their null distributions."""

from .pvalues import PValues
from .randomised import randomised_pvalues

__all__ = ["PValues", "randomised_pvalues"]
