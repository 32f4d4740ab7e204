"""Has the partitions' threads compute in turn, since many busy ones would starve the one that heartbeats."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

#: Longer than a usual batch takes.
_TURN_SECONDS = 0.4
#: The threads that may compute at once, counting those that have overrun their turn.
_MAX_THREADS = 4


class Turns:
    """A lock that expires. A thread that overruns its turn goes on, but no longer keeps the next waiting."""

    def __init__(self, seconds: float = _TURN_SECONDS, max_threads: int = _MAX_THREADS) -> None:
        self._seconds = seconds
        self._next_in_line = threading.Lock()
        self._computing = threading.Semaphore(max_threads)
        #: The latest turn's end, and the time at which it expires.
        self._ended, self._deadline = threading.Event(), 0.0

    @contextmanager
    def take(self) -> Iterator[None]:
        """Waits until the turn before has ended or expired."""
        ended = threading.Event()
        with self._next_in_line:
            self._ended.wait(max(0.0, self._deadline - time.monotonic()))
            self._computing.acquire()
            self._ended, self._deadline = ended, time.monotonic() + self._seconds
        try:
            yield
        finally:
            self._computing.release()
            ended.set()


cpu_turn = Turns().take
