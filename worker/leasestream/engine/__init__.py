"""A region's days, ledger and repeated ids. Events in, decisions out, no I/O."""
