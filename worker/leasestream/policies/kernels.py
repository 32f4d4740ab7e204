"""Hot loops that start as plain Python and are compiled by numba once that pays.

Compiling takes about a minute, so a short run never waits for it. Both forms give the same bits, because a
kernel uses IEEE arithmetic in a fixed order and is compiled without fast-math. When the switch happens
therefore has no effect on any decision.

Mark an entry point with `@Kernel` and call its `run`. Mark whatever it calls with `@helper`.
"""

import hashlib
import importlib
import logging
import os
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

#: Seconds of interpreted work before switching: about what loading takes, or a part of what compiling does.
_PATIENCE_WITH_CACHE = 0.1
_PATIENCE_WITHOUT_CACHE = 12.0

_kernels: list["Kernel[..., Any]"] = []
_helpers: list[Callable[..., Any]] = []
_interpreted_seconds = 0.0


def helper(function: F) -> F:
    _helpers.append(function)
    return function


class Kernel(Generic[P, R]):
    def __init__(self, function: Callable[P, R]) -> None:
        self.plain = function
        self.run: Callable[P, R] = self._interpret
        _kernels.append(self)

    def _interpret(self, *args: P.args, **kwargs: P.kwargs) -> R:
        global _interpreted_seconds
        started = time.process_time()
        result = self.plain(*args, **kwargs)
        _interpreted_seconds += time.process_time() - started
        if _interpreted_seconds > _patience():
            use_compiled()
        return result


@cache
def _cache_folder() -> Path:
    """Named after the source, since numba itself does not notice a change to a helper in another file."""
    digest = hashlib.sha256(sys.version.encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = os.environ.get("LEASESTREAM_CACHE_DIR") or os.path.join(user_cache, "leasestream")
    return Path(root, f"kernels-{digest.hexdigest()[:12]}")


@cache
def _patience() -> float:
    return _PATIENCE_WITH_CACHE if os.path.isdir(_cache_folder()) else _PATIENCE_WITHOUT_CACHE


@cache
def use_compiled() -> None:
    """From now on, each kernel is compiled, or loaded from the cache, when it is next called."""
    if not os.path.isdir(_cache_folder()):
        logging.getLogger(__name__).warning("compiling the policies, which takes about a minute, once")
    import numba
    from numba.extending import register_jitable

    importlib.import_module("leasestream.policies.registry")  # Brings in every kernel.
    for function in _helpers:
        register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function)
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_cache_folder())
    try:
        for kernel in _kernels:
            try:
                kernel.run = numba.njit(kernel.plain, cache=True, no_cfunc_wrapper=True, error_model="numpy")
            except RuntimeError:  # No folder can be written to, so this process compiles for itself.
                kernel.run = numba.njit(kernel.plain, error_model="numpy")
    finally:
        numba.config.CACHE_DIR = usual


def compile_kernels() -> None:
    """Compiles or loads every kernel now, so that no event has to wait for it."""
    use_compiled()
    importlib.import_module("leasestream.policies.rehearsal").rehearse()
