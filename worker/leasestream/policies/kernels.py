"""Hot loops that start as plain Python, and go over to numba's machine code as soon as there is any.

Both forms give the same bits, because a kernel uses IEEE arithmetic in a fixed order and is compiled without
fast-math. When the switch happens therefore has no effect on any decision.

Mark an entry point with `@Kernel` or `@LeanKernel` and call its `run`, always with the same types. Mark
whatever it calls with `@helper`.
"""

import importlib
import time
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

from leasestream.policies.compiling import cache
from leasestream.policies.compiling.compiler import Compiler, Order

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

compiler = Compiler()
all_kernels: list["Kernel[..., Any]"] = []


def helper(function: F) -> F:
    cache.new_helpers.append(function)
    return function


class Kernel(Generic[P, R]):
    makes_arrays = True

    def __init__(self, function: Callable[P, R]) -> None:
        self.plain = function
        self.run: Callable[P, R] = self._interpret
        self._order = Order(function, self.makes_arrays, lambda compiled: setattr(self, "run", compiled))
        all_kernels.append(self)

    def _interpret(self, *args: P.args, **kwargs: P.kwargs) -> R:
        compiler.expect(self._order, args)
        if self._order.is_done.is_set():
            return self.run(*args, **kwargs)
        started = time.thread_time()
        result = self.plain(*args, **kwargs)
        compiler.note(self._order, time.thread_time() - started)
        return result


class LeanKernel(Kernel[P, R]):
    """Neither it nor its helpers make an array. So no references to arrays are counted, which in a loop over
    clients would take longer than the work itself.
    """

    makes_arrays = False


def compile_kernels() -> None:
    """Released Dockerfiles call it by this name."""
    importlib.import_module("leasestream.policies.precompile").compile_kernels()
