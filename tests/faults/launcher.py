"""Runs the real worker with traps at the steps of a commit, and perhaps with a safeguard taken out.

    python -m tests.faults.launcher TRAP_FILE SABOTAGE worker ...

A test arms the trap by writing `STEP SIGNAL` to TRAP_FILE. The first worker to reach that step takes the
file, notes its process id beside it, and sends itself the signal.
"""

import os
import signal
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any
from uuid import uuid4

from leasestream.cli.main import main
from leasestream.stream import crew, publisher, recovery
from leasestream.stream.decider import Decider
from leasestream.stream.inbox import Inbox
from leasestream.stream.publisher import Publisher
from leasestream.stream.store import PartitionStore

#: Each names the last thing done, in a commit that has decisions to publish.
COMMIT_STEPS = ("decided", "written", "marked", "committed", "saved")
CLAIM_STEPS = ("fenced", "loaded", "replayed")

_thread = threading.local()


def _spring(trap: Path, step: str) -> None:
    if step in COMMIT_STEPS and not getattr(_thread, "has_decisions", False):
        return
    try:
        wanted, name = trap.read_text().split()
        if wanted != step:
            return
        trap.rename(trap.with_name(f"{trap.name}.{os.getpid()}"))
    except FileNotFoundError:
        return
    signal.raise_signal(signal.Signals[name])


def _after(owner: type, method: str, action: Callable[[Any, Any], None]) -> None:
    original = getattr(owner, method)

    def patched(self: Any, *arguments: Any) -> Any:
        result = original(self, *arguments)
        action(self, result)
        return result

    setattr(owner, method, patched)


def set_traps(trap: Path) -> None:
    def decided(_decider: Decider, batch: Any) -> None:
        serving = threading.current_thread().serving
        if batch.consumed or not serving:  # A save may follow its batch after a lull.
            _thread.has_decisions = serving and bool(batch.decisions)
        if batch.decisions:
            _spring(trap, "decided" if serving else "replayed")

    def written(self: Publisher, _result: None) -> None:
        self._producer.flush(30)  # So that the records are in the log, to be aborted.
        _spring(trap, "written")

    _after(Decider, "decide", decided)
    _after(Publisher, "begin", written)
    _after(Publisher, "move_marker", lambda *_: _spring(trap, "marked"))
    _after(Publisher, "commit", lambda *_: _spring(trap, "committed"))
    _after(PartitionStore, "save", lambda *_: _spring(trap, "saved"))
    _after(Publisher, "__init__", lambda *_: _spring(trap, "fenced"))
    _after(PartitionStore, "claim", lambda *_: _spring(trap, "loaded"))


def ignore_the_marker() -> None:
    """Goes on from the state in Redis, whatever has been published."""
    find = recovery.find_published
    recovery.find_published = lambda group, partition, saved: saved or find(group, partition, saved)


def fence_nobody() -> None:
    publisher.transactional_id = lambda *_: uuid4().hex
    PartitionStore.check = lambda _: None


def stop_fetching() -> None:
    Inbox.wanted = lambda _: None
    crew.STALL_SECONDS = 1


SABOTAGE = {
    "fetching": stop_fetching,
    "none": lambda: None,
    "marker": ignore_the_marker,
    "fencing": fence_nobody,
}

if __name__ == "__main__":
    set_traps(Path(sys.argv.pop(1)))
    SABOTAGE[sys.argv.pop(1)]()
    main()
