"""A thread that gets the compiled form of each kernel in use, so that no caller has to wait for one.

It loads what the cache has. The rest it has compiled by the `Workshop`, beginning with the kernel that has
taken most time. If that fails to fill the cache, the thread compiles for itself.
"""

import atexit
import logging
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from leasestream.policies.compiling import cache
from leasestream.policies.compiling.workshop import Workshop

log = logging.getLogger(__name__)

#: Seconds of interpreted work before the thread starts. A short run is better off without it.
_PATIENCE_WITH_CACHE, _PATIENCE_WITHOUT_CACHE = 0.1, 2.0
#: Seconds for which a caller leaves the interpreter to a load, and an idle workshop stays open.
_GIVING_WAY, _IDLE = 0.01, 10.0


@dataclass(eq=False)
class Order:
    """A kernel that has been interpreted. `deliver` is given its compiled form."""

    function: cache.Function
    makes_arrays: bool
    deliver: Callable[[cache.Function], None]
    arguments: tuple[Any, ...] = ()
    seconds: float = 0.0
    form: Any = None
    signature: tuple[Any, ...] = ()
    is_done: threading.Event = field(default_factory=threading.Event)


class Compiler:
    def __init__(self) -> None:
        #: Whether callers would rather wait for a kernel than interpret it.
        self.is_awaited = False
        self._seconds = 0.0
        self._patience: float | None = None
        self._orders: list[Order] = []
        self._loading = threading.Lock()
        self._forget_thread()
        atexit.register(self._stop)
        os.register_at_fork(
            before=self._loading.acquire, after_in_parent=self._loading.release, after_in_child=self._forked
        )

    def _forget_thread(self) -> None:
        self._thread = threading.Thread(target=self._work, name="compiler", daemon=True)
        self._starting, self._has_news = threading.Lock(), threading.Event()
        self._workshop: Workshop | None = None
        self._is_stopping = False

    def _forked(self) -> None:
        self._loading.release()
        self._forget_thread()

    def start(self) -> None:
        if self._starting.acquire(blocking=False):
            self._thread.start()

    def expect(self, order: Order, arguments: tuple[Any, ...]) -> None:
        """Before a kernel is interpreted. It may have been delivered by the time that this returns."""
        if not order.arguments:
            order.arguments = arguments
            self._orders.append(order)
            self._has_news.set()
        if self.is_awaited:
            self.start()
            while (self._thread.is_alive() or not self._thread.ident) and not order.is_done.wait(1):
                pass
        elif self._loading.acquire(timeout=_GIVING_WAY):
            self._loading.release()

    def note(self, order: Order, seconds: float) -> None:
        """After a kernel was interpreted."""
        order.seconds += seconds
        self._seconds += seconds
        if self._patience is None:
            is_cached = os.path.isdir(cache.folder())
            self._patience = _PATIENCE_WITH_CACHE if is_cached else _PATIENCE_WITHOUT_CACHE
        if self._seconds > self._patience:
            self.start()

    def _work(self) -> None:
        with self._loading:
            cache.warm_up()
        while not self._is_stopping:
            self._has_news.clear()
            for order in [order for order in self._orders if order.form is None]:
                self._load(order)
            if missing := [order for order in self._orders if order.form is not None]:
                self._compile(max(missing, key=lambda order: order.seconds))
            elif not self._has_news.wait(_IDLE if self._workshop else None) and self._workshop:
                self._workshop.close()
                self._workshop = None

    def _load(self, order: Order) -> bool:
        with self._loading:
            if order.form is None:
                order.signature = cache.signature_of(order.arguments)
                order.form = cache.compiled_form(order.function, order.makes_arrays, cache.folder())
            if is_loaded := cache.load(order.form, order.signature):
                self._deliver(order)
        return is_loaded

    def _compile(self, order: Order) -> None:
        with suppress(OSError):
            if self._workshop is None:
                log.info("compiling the policies in the background; they run slower until that is done")
                self._workshop = Workshop()
            self._workshop.compile(order.function, order.makes_arrays, order.signature)
        if not (self._is_stopping or self._load(order)):
            order.form.compile(order.signature)
            self._deliver(order)

    def _deliver(self, order: Order) -> None:
        order.deliver(order.form)
        self._orders.remove(order)
        order.arguments = (None,)  # Lets go of the arrays.
        order.is_done.set()

    def _stop(self) -> None:
        """A thread that is inside LLVM as the interpreter ends can crash the process."""
        self._is_stopping = True
        self._has_news.set()
        while self._thread.is_alive():
            if workshop := self._workshop:
                workshop.close()
            self._thread.join(0.1)
        if self._workshop:
            self._workshop.close()
