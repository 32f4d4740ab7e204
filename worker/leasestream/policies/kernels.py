"""A public name of `compile_kernels`, which released Dockerfiles call. The work needs the engine, above."""

import importlib


def compile_kernels() -> None:
    """Compiles and loads every kernel."""
    importlib.import_module("leasestream.precompile").compile_kernels()
