"""Catalogs, price lists and tables of places."""
