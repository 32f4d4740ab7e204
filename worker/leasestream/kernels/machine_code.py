"""All use of numba. Importing it is slow, so this module is imported only once machine code is wanted.

numba's own cache is not used: it misses a change to a helper in another file, is discarded when a comment
changes, runs damaged code, and cannot be read from a read-only folder.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable, Collection
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.extending import register_jitable

from leasestream.kernels.fingerprint import describe_code

Function = Callable[..., Any]

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "boundscheck": True}
_registered: set[Function] = set()
_context = cpu_target.target_context
_context.refresh()
_PLATFORM = (
    (sys.version, numba.__version__, llvmlite.__version__, np.__version__),
    (_context.codegen().magic_tuple(), _OPTIONS, numba.config.BOUNDSCHECK),
)


class MachineCode:
    """A function's compiled form for the types of `arguments`. After `load` or `compile`, call `run`."""

    def __init__(
        self, function: Function, arguments: tuple[Any, ...], uses_nrt: bool, helpers: Collection[Function]
    ) -> None:
        for helper in set(helpers) - _registered:
            register_jitable(**_OPTIONS)(helper)
            _registered.add(helper)
        #: Looks at the types of its arguments on each call, and compiles anew for others.
        self.dispatcher = numba.njit(function, _nrt=uses_nrt, **_OPTIONS)
        self._signature = tuple(map(numba.typeof, arguments))
        inputs = _PLATFORM, uses_nrt, _describe_types(arguments), describe_code(function, helpers)
        #: Its name in the cache.
        self.key = f"{function.__name__}-{hashlib.sha256(repr(inputs).encode()).hexdigest()[:24]}"

    @property
    def run(self) -> Function:
        """The code itself, which takes the types on trust. Checking them takes longer than most calls."""
        is_plain = numba.config.DISABLE_JIT
        code: Function = self.dispatcher if is_plain else self.dispatcher.get_overload(self._signature)
        return code

    def compile(self) -> bytes:
        """Compiles it, and returns the bytes to keep in the cache."""
        self.dispatcher.compile(self._signature)
        return bytes(serialize.dumps(self.dispatcher.overloads[self._signature]._reduce()))

    def load(self, read: Callable[[str], bytes | None]) -> bool:
        """Takes up an earlier result of `compile`, if `read` has one for the key. True if it can now run."""
        if numba.config.DISABLE_JIT or self.dispatcher.signatures:
            return True
        if stored := read(self.key):
            self.dispatcher.add_overload(CompileResult._rebuild(_context, *pickle.loads(stored)))
        return bool(stored)


def _describe_types(value: Any) -> object:
    """numba's name for the value's type, with the field names of named tuples, which that leaves out."""
    if isinstance(value, tuple):
        return repr(type(value)), getattr(value, "_fields", ()), [_describe_types(item) for item in value]
    return str(numba.typeof(value))
