"""A few counts on each row."""
