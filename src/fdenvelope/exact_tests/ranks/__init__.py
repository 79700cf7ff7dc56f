"""The rank tests, and their null distributions."""
