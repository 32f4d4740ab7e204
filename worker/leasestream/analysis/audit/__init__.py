"""Checks a decision log against its catalog and events. It runs neither the engine nor a policy."""
