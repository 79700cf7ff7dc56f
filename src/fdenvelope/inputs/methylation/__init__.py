"""Methylation calls, a file for each sample."""
