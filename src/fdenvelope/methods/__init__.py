"""The inequalities, one per file.

Each file has a function `family(tests, alpha, adaptive)` that bounds, at each distinct p-value,
the number of true nulls at or below it. `catalogue` lists them. This package imports none of
them, so that reading the catalogue does not load Numba.
"""

from .._lazy import on_first_use

__getattr__ = on_first_use(__name__)
