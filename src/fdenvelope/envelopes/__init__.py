"""Reference families, their interpolation, and inversion of local tests."""

from .._lazy import submodules_of

__getattr__ = submodules_of(__name__)
