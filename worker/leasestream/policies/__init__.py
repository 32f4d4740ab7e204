"""What to lease and where to connect. A policy only chooses; the engine keeps the books."""
