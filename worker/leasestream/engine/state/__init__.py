"""Stored state: a region as named fields, the way up from earlier formats, and a file of many regions."""
