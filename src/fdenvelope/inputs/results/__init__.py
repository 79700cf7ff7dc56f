"""A table of p-values from another tool."""
