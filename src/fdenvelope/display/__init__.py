"""Showing results: the terminal summary, static plots and the HTML report."""

from .._lazy import submodules_of

__getattr__ = submodules_of(__name__)
