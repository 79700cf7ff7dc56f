"""Simulated data with known truth, and studies of coverage and power on it."""

from .designs import CorrelatedNormals, Draw, PaperDesign
from .studies import Study, run_study

__all__ = ["CorrelatedNormals", "Draw", "PaperDesign", "Study", "run_study"]
