"""Bytes to tables, and tables to bytes."""

from .._lazy import on_first_use
from .reader import read_table
from .table import Table

__all__ = ["Analysis", "Table", "read_table", "read_tests"]

__getattr__ = on_first_use(__name__, Analysis="inputs.analysis", read_tests="inputs.reading")
