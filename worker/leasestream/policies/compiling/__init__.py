"""Turns kernels into machine code while they go on running as plain Python."""
