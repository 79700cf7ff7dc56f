"""A matrix with its design: its permutations, and each test's statistic under them."""

from .._lazy import on_first_use

__getattr__ = on_first_use(__name__)
