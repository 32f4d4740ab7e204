from tests.compiled import compiled_kernels  # noqa: F401
