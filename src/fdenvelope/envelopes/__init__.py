"""Reference families, their interpolation, and inversion of local tests."""

from .._lazy import on_first_use

__getattr__ = on_first_use(__name__)
