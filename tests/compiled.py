"""Runs a folder's tests on the compiled kernels, as long runs and the worker do."""

import pytest

from leasestream.kernels import loader
from leasestream.precompile import compile_kernels


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels(pytestconfig):
    """With --quick, a kernel that the cache lacks is interpreted until it has been compiled."""
    if pytestconfig.getoption("quick"):
        loader.start()
    else:
        compile_kernels()
