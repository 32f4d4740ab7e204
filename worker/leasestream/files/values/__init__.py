"""One written value at a time: times, numbers, names and stays."""
