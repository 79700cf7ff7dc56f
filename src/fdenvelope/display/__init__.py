"""Showing results: the terminal summary, static plots and the HTML report."""
