"""The work on one input partition, from claiming it to publishing its decisions."""
