"""Runs a folder's tests on the compiled kernels, as long runs and the worker do."""

import pytest

from leasestream.kernels import all_kernels, loader
from leasestream.precompile import compile_kernels


def check_types():
    """Compiles the kernels, and has each refuse arguments of other types than it was compiled for."""
    compile_kernels()
    for kernel in all_kernels:
        kernel.run = kernel.machine_code(()).dispatcher
        if hasattr(kernel.run, "disable_compile"):  # Not with NUMBA_DISABLE_JIT.
            kernel.run.disable_compile()


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels(pytestconfig):
    """With --quick, a kernel that the cache lacks is interpreted until it has been compiled."""
    if pytestconfig.getoption("quick"):
        loader.start()
    else:
        check_types()
