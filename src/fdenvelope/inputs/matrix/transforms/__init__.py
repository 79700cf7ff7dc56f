"""From raw counts or intensities to values that a linear model suits. A file for each."""
