"""Logs of events, from a file to the engine, with every row accounted for."""
