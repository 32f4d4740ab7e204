"""Decides when a process goes over to machine code, and has a miss in the cache compiled by another process.

That process is `leasestream compile`. It shares no stream with this one and may outlive it, so that a series
of short runs fills the cache too.
"""

import importlib
import logging
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from tempfile import TemporaryDirectory

from leasestream.kernels.cache import Cache

log = logging.getLogger(__name__)

#: Seconds of interpreting after which a run is worth importing numba for, and worth compiling for.
_WORTH_LOADING, _WORTH_COMPILING = 0.1, 2.0


class Loader:
    def __init__(self) -> None:
        #: Whether kernels are to look for their machine code.
        self.is_started = False
        self._interpreted_seconds = 0.0
        self._process: subprocess.Popen[bytes] | None = None
        self._has_warned = self._has_failed = False

    @cached_property
    def cache(self) -> Cache:
        return Cache()

    @cached_property
    def _threshold(self) -> float:
        return _WORTH_COMPILING if self.cache.is_empty() else _WORTH_LOADING

    def start(self) -> None:
        """Imports numba now, for work that is known to be long. Kernels then load at their next call."""
        with self.interpreting_on_error():
            if not self._has_failed:
                importlib.import_module(f"{__package__}.machine_code")
                self.is_started = True

    def count(self, seconds: float) -> None:
        """Adds to the time spent interpreting, and starts once that shows the run to be long."""
        self._interpreted_seconds += seconds
        if not self.is_started and self._interpreted_seconds > self._threshold:
            self.start()

    @contextmanager
    def interpreting_on_error(self) -> Iterator[None]:
        """Turns an error into a warning. It comes in the middle of an event, which can be decided without."""
        try:
            yield
        except Exception as error:
            self._fail(" ".join(f"{type(error).__name__}: {error}".split()))

    def fetch(self, key: str) -> bytes | None:
        """Reads the cache. After a miss, sees to it that some process is compiling, and says so."""
        status = self._process.poll() if self._process else None  # Before the read, or it may end in between.
        if (stored := self.cache.read(key)) is not None or self._has_failed:
            return stored
        if status is not None:
            self._fail(f"the compile process ended with status {status}")
        elif self._process is None:
            self._have_compiled()
        return None

    def _have_compiled(self) -> None:
        try:
            self.cache.create()
        except OSError as error:
            self._warn(f"running slowly, as each run must compile anew: {self.cache.cannot_write(error)}")
            self._temporary = TemporaryDirectory(prefix="leasestream-", ignore_cleanup_errors=True)
            self.cache = Cache(self._temporary.name)
        with self.cache.lock(timeout=0) as is_free:
            pass
        if is_free:
            self._process = _start_compile_process(self.cache)
        self._warn(
            "running slowly until the policies are compiled, which goes on in the background for a minute or "
            "two; `leasestream compile` does it ahead of time"
        )

    def _warn(self, message: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            log.warning(message)

    def _fail(self, reason: str) -> None:
        if not self._has_failed:
            self._has_failed = True
            log.warning(f"running slowly, with policies not compiled ({reason}); run `leasestream compile`")


def _start_compile_process(cache: Cache) -> subprocess.Popen[bytes]:
    """It must import the same code with the same optimisation level, or its keys would differ from ours."""
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    process = subprocess.Popen(
        [sys.executable or "", "-P", *["-O"] * sys.flags.optimize, "-m", "leasestream", "compile"],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        cwd=cache.folder.anchor,  # Windows cannot delete a folder that a process works in.
        env=os.environ | {"PYTHONPATH": paths, "LEASESTREAM_CACHE_DIR": str(cache.folder)},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    threading.Thread(target=process.wait, daemon=True).start()  # Leaves no zombie in a long-lived parent.
    return process
