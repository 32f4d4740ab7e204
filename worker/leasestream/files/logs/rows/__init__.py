"""Events from the rows of a table."""
