"""Decides which services to lease, where and for how long, as clients arrive."""
