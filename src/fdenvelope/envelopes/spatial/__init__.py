"""Tests that have neighbours: adjacency, clusters and local dependence."""
