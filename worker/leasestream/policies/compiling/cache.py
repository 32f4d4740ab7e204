"""numba, and the folder in which it keeps compiled kernels. Importing numba is slow, so it is put off."""

import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

Function = Callable[..., Any]

#: The functions that kernels call, of which numba has not been told yet.
new_helpers: list[Function] = []


class _NotCached(Exception):
    pass


@cache
def folder() -> Path:
    """Named after the source, since numba itself does not notice a change to a helper in another file."""
    digest = hashlib.sha256(sys.version.encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = os.environ.get("LEASESTREAM_CACHE_DIR") or os.path.join(user_cache, "leasestream")
    return Path(root, f"kernels-{digest.hexdigest()[:12]}")


def warm_up() -> None:
    """Does the part of numba's start that the first load would otherwise do."""
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()


def signature_of(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    import numba

    return tuple(map(numba.typeof, arguments))


def compiled_form(function: Function, makes_arrays: bool, where: Path) -> Any:
    """A numba dispatcher that has no code yet. Its `compile` reads the cache, or else fills it."""
    import numba
    from numba.core.cpu import CPUTargetOptions
    from numba.extending import register_jitable

    while new_helpers:
        register_jitable(error_model="numpy", no_cfunc_wrapper=True)(new_helpers.pop())
    options: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
    if not makes_arrays and hasattr(CPUTargetOptions, "_nrt"):  # A numba without it is only slower.
        options["_nrt"] = False
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(where)
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # No folder can be written to.
        return numba.njit(function, **options)
    finally:
        numba.config.CACHE_DIR = usual


def load(form: Any, signature: tuple[Any, ...]) -> bool:
    """False, having compiled nothing, if the cache lacks it. numba announces a compilation after a miss."""
    from numba.core import event

    class Veto(event.Listener):  # type: ignore[misc]
        def on_start(self, announced: Any) -> None:
            if announced.data["dispatcher"] is form:
                raise _NotCached

        def on_end(self, announced: Any) -> None:
            pass

    try:
        with event.install_listener("numba:compile", Veto()):
            form.compile(signature)
    except _NotCached:
        return False
    return True
