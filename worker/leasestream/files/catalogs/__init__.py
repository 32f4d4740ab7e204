"""Catalogs, price lists and tables of named locations."""
