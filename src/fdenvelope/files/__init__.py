"""Reading users' tables and selections, and writing results."""

from .analysis import Analysis, read_tests
from .reader import read_table
from .table import Table

__all__ = ["Analysis", "Table", "read_table", "read_tests"]
