"""Which rows are meant: conditions, lists of names and groups, and tables of their bounds."""
