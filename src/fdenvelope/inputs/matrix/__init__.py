"""A matrix of samples, with its sample sheet."""
