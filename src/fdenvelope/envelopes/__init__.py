"""Reference families, their interpolation, and inversion of local tests."""
