"""Dormancies and recalls, for both kinds of region."""
