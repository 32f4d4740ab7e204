"""Hot loops that start as plain Python, and go over to numba's machine code once the cache has it.

Both forms give the same bits, because a kernel uses IEEE arithmetic in a fixed order and is compiled without
fast-math. When the switch happens therefore has no effect on any decision.

Mark an entry point with `@Kernel` or `@LeanKernel` and call its `run`, always with the same types: only
the tests check that. Mark whatever it calls with `@helper`. The events in `leasestream/precompile.py` must
reach every kernel.
"""

import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, ParamSpec, TypeVar

from leasestream.kernels.loader import Loader

if TYPE_CHECKING:
    from leasestream.kernels.machine_code import MachineCode

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

_SECONDS_BETWEEN_LOOKS = 0.5

loader = Loader()
all_kernels: list["Kernel[..., Any]"] = []
_helpers: set[Callable[..., Any]] = set()
_loading = threading.Lock()


def helper(function: F) -> F:
    """Marks a function that kernels may call."""
    _helpers.add(function)
    return function


class Kernel(Generic[P, R]):
    """A function that is interpreted until its machine code is loaded."""

    makes_arrays = True

    def __init__(self, function: Callable[P, R]) -> None:
        self.plain = function
        self.run: Callable[P, R] = self._interpret
        self._code: MachineCode | None = None
        self._next_look = 0.0
        all_kernels.append(self)

    def machine_code(self, arguments: tuple[Any, ...]) -> "MachineCode":
        """Its compiled form for arguments of these types, which it keeps from the first call on."""
        from leasestream.kernels.machine_code import MachineCode

        self._code = self._code or MachineCode(self.plain, arguments, self.makes_arrays, _helpers)
        return self._code

    def _interpret(self, *args: P.args, **kwargs: P.kwargs) -> R:
        if loader.is_started and time.monotonic() >= self._next_look and self._load(args):
            return self.run(*args, **kwargs)
        started = time.thread_time()
        result = self.plain(*args, **kwargs)
        loader.count(time.thread_time() - started)
        return result

    def _load(self, arguments: tuple[Any, ...]) -> bool:
        with _loading, loader.interpreting_on_error():
            code = self.machine_code(arguments)
            if code.load(loader.fetch):
                self.run = code.run
                return True
        self._next_look = time.monotonic() + _SECONDS_BETWEEN_LOOKS
        return False


class LeanKernel(Kernel[P, R]):
    """A kernel in which no array is made, not even by a helper. So no references to arrays are counted, which
    in a loop over clients would take longer than the work itself.
    """

    makes_arrays = False
