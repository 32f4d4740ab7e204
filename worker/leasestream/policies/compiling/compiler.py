"""Threads that get the compiled form of each kernel in use, so that no caller has to wait for one.

They load what the cache has. The rest each has compiled by a `Workshop` of its own, beginning with the kernel
that has taken most time. If that fails to fill the cache, the thread compiles for itself.
"""

import atexit
import logging
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from leasestream.policies.compiling import cache
from leasestream.policies.compiling.workshop import Workshop

log = logging.getLogger(__name__)

#: Seconds of interpreted work before the threads start. A short run is better off without them.
_PATIENCE_WITH_CACHE, _PATIENCE_WITHOUT_CACHE = 0.1, 2.0
#: Seconds for which a caller leaves the interpreter to a load, and an idle workshop stays open.
_GIVING_WAY, _IDLE = 0.01, 10.0
_MOST_WORKSHOPS = 4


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
        #: Cores that are left to the callers. Work that nobody waits on event by event can set this to 0.
        self.spare_cores = 1
        self._is_hurried = False
        self._seconds = 0.0
        #: Those that are not done, and those of them that no thread has taken up.
        self._orders: list[Order] = []
        self._untaken: list[Order] = []
        self._loading = threading.Lock()
        self._forget_threads()
        atexit.register(self._stop)
        os.register_at_fork(
            before=self._loading.acquire, after_in_parent=self._loading.release, after_in_child=self._forked
        )

    def _forget_threads(self) -> None:
        self._threads: list[threading.Thread] = []
        self._starting, self._news = threading.Lock(), threading.Condition()
        self._untaken = list(self._orders)
        self._workshops: set[Workshop] = set()
        self._is_stopping = False

    def _forked(self) -> None:
        self._loading.release()
        self._forget_threads()

    @cached_property
    def _has_cache(self) -> bool:
        return os.path.isdir(cache.folder())

    def start(self) -> None:
        if self._starting.acquire(blocking=False):
            for _ in range(min(_MOST_WORKSHOPS, max(1, (os.cpu_count() or 1) - self.spare_cores))):
                (thread := threading.Thread(target=self._work, name="compiler", daemon=True)).start()
                self._threads.append(thread)

    def hurry(self) -> None:
        """For work that is slow to interpret even once. Callers then wait for what the cache has."""
        self._is_hurried = self._has_cache
        self.start()

    def finish(self) -> None:
        """Waits for every kernel that has been called."""
        self.start()
        for order in list(self._orders):
            while not order.is_done.wait(0.1):
                if not all(thread.is_alive() for thread in self._threads):
                    raise RuntimeError("a kernel could not be compiled")

    def expect(self, order: Order, arguments: tuple[Any, ...]) -> None:
        """Before a kernel is interpreted. It may have been delivered by the time that this returns."""
        if not order.arguments:
            order.arguments = arguments
            self._orders.append(order)
            if self._is_hurried and self._load(order):
                return
            with self._news:
                self._untaken.append(order)
                self._news.notify()
        if self._loading.acquire(timeout=_GIVING_WAY):
            self._loading.release()

    def note(self, order: Order, seconds: float) -> None:
        """After a kernel was interpreted."""
        order.seconds += seconds
        self._seconds += seconds
        if self._seconds > (_PATIENCE_WITH_CACHE if self._has_cache else _PATIENCE_WITHOUT_CACHE):
            self.start()

    def _work(self) -> None:
        with self._loading:
            cache.warm_up()
        workshop = None
        while not self._is_stopping:
            if (order := self._take(_IDLE if workshop else None)) is None:
                workshop = self._close(workshop)
            elif not self._load(order):
                workshop = self._compile(order, workshop)
        self._close(workshop)

    def _take(self, timeout: float | None) -> Order | None:
        with self._news:
            self._news.wait_for(lambda: self._untaken or self._is_stopping, timeout)
            self._untaken.sort(key=lambda order: order.seconds)
            return self._untaken.pop() if self._untaken and not self._is_stopping else None

    def _load(self, order: Order) -> bool:
        with self._loading:
            if order.form is None:
                order.signature = cache.signature_of(order.arguments)
                order.form = cache.compiled_form(order.function, order.makes_arrays, cache.folder())
            if is_loaded := cache.load(order.form, order.signature):
                self._deliver(order)
        return is_loaded

    def _compile(self, order: Order, workshop: Workshop | None) -> Workshop | None:
        with suppress(OSError):
            if workshop is None:
                if not self._workshops:
                    log.info("compiling the policies in the background; they run slower until that is done")
                self._workshops.add(workshop := Workshop())
            workshop.compile(order.function, order.makes_arrays, order.signature)
        if not (self._is_stopping or self._load(order)):
            order.form.compile(order.signature)
            self._deliver(order)
        return workshop

    def _close(self, workshop: Workshop | None) -> Workshop | None:
        if workshop:
            workshop.close()
            self._workshops.discard(workshop)
        return None

    def _deliver(self, order: Order) -> None:
        order.deliver(order.form)
        self._orders.remove(order)
        order.arguments = (None,)  # Lets go of the arrays.
        order.is_done.set()

    def _stop(self) -> None:
        """A thread that is inside LLVM as the interpreter ends can crash the process."""
        with self._news:
            self._is_stopping = True
            self._news.notify_all()
        for thread in self._threads:
            while thread.is_alive():
                for workshop in list(self._workshops):
                    workshop.close()
                thread.join(0.1)
