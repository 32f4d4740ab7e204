"""The least that a log could have cost, had all of it been known in advance."""
