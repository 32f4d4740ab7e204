"""The public name of `compile_kernels`, which released Dockerfiles call."""

from leasestream.policies.kernels import compile_kernels

__all__ = ["compile_kernels"]
