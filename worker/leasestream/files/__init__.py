"""Reading catalogs, logs and tables, and writing decisions."""
