"""A second process that fills the cache. In a thread, compiling would hold the interpreter for a minute."""

import importlib
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

from leasestream.policies.compiling import cache


class Workshop:
    """The process ends when it is closed, or when its parent ends in any way."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as workshop; workshop.take_orders()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,  # Ctrl-C is for the parent.
        )

    def compile(self, function: cache.Function, makes_arrays: bool, signature: tuple[Any, ...]) -> None:
        """Returns when it is in the cache, or when the process has ended."""
        orders, receipts = self._process.stdin, self._process.stdout
        assert orders and receipts  # noqa: PT018 (narrows both types)
        with suppress(OSError, ValueError):
            pickle.dump(
                (function.__module__, function.__name__, makes_arrays, signature, cache.folder()), orders
            )
            orders.flush()
            receipts.read(1)

    def close(self) -> None:
        with suppress(OSError), self._process:
            self._process.kill()


def take_orders() -> None:
    orders: SimpleQueue[Any] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                orders.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)  # The parent has gone. numba writes each file whole or not at all.

    threading.Thread(target=listen, daemon=True).start()
    while True:
        module, name, makes_arrays, signature, folder = orders.get()
        kernel = getattr(importlib.import_module(module), name)
        cache.compiled_form(getattr(kernel, "plain", kernel), makes_arrays, folder).compile(signature)
        os.write(sys.stdout.fileno(), b".")
