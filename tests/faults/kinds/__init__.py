"""The kinds of fault. Each is a function of a storm, and each module lists its own in FAULTS."""
