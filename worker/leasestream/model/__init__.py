"""The catalog, events and decisions, with their limits."""
