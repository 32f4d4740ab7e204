"""Runs a folder's tests on the compiled kernels, as long runs and the worker do."""

import pytest

from leasestream.policies.precompile import compile_kernels


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    compile_kernels()
