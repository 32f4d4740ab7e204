"""Compiles kernels, caches their machine code, and loads it into a process that is interpreting them."""
