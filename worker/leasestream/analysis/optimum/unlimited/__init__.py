"""Regions in which no places are counted. A lease is running or not, which allows a far stronger bound."""
