"""Events from JSON objects."""
