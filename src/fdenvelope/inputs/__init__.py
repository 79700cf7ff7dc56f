"""From a source and options to named tests, with notes and a geometry."""
