"""Showing results: the terminal summary, static plots and the HTML report."""

from .._lazy import on_first_use

__getattr__ = on_first_use(__name__)
