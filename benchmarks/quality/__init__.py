"""Measures what each policy pays on a fixed set of logs, and compares the bills with a record."""
