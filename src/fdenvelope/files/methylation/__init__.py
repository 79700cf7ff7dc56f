"""Files of methylation calls."""
