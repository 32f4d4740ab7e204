"""Runs the real worker with traps at the steps of a commit, and perhaps changed in one respect.

    python -m tests.faults.launcher TRAP_FILE SABOTAGE worker ...

A test arms the trap by writing `STEP SIGNAL` to TRAP_FILE. The first worker to reach that step takes the
file, notes its process id beside it, and sends itself the signal. SIGUSR1 logs where each thread stands.
"""

import faulthandler
import os
import signal
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any
from uuid import uuid4

from leasestream.cli.main import main
from leasestream.engine.ledger import Ledger
from leasestream.model.errors import StateError
from leasestream.policies.adaptive.learner import Learner
from leasestream.policies.adaptive.tuning import LeaseTuning, Tuning
from leasestream.stream.kafka.inbox import Inbox
from leasestream.stream.partition import health, publisher
from leasestream.stream.partition.decider import Decider
from leasestream.stream.partition.publisher import Publisher
from leasestream.stream.state import published, recovery
from leasestream.stream.state.redis_store import PartitionStore
from tests.faulty import break_default_policy

#: Each names the last thing done, in a commit that has decisions to publish.
COMMIT_STEPS = ("decided", "written", "checkpointed", "committed", "saved")
CLAIM_STEPS = ("fenced", "loaded", "recovered")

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


def _after(owner: object, method: str, action: Callable[[Any, Any], None]) -> None:
    original = getattr(owner, method)

    def patched(self: Any, *arguments: Any) -> Any:
        result = original(self, *arguments)
        action(self, result)
        return result

    setattr(owner, method, patched)


def set_traps(trap: Path) -> None:
    def decided(_decider: Decider, batch: Any) -> None:
        if batch.consumed:  # A save may follow its batch after a lull.
            _thread.has_decisions = bool(batch.decisions)
        if batch.decisions:
            _spring(trap, "decided")

    def fenced(*_: object) -> None:
        _thread.has_decisions = False
        _spring(trap, "fenced")

    def written(self: Publisher, _result: None) -> None:
        self._transactions.drain()  # So that the records are in the log, to be aborted.
        _spring(trap, "written")

    _after(Decider, "decide", decided)
    _after(Publisher, "begin", written)
    _after(Publisher, "move_checkpoint", lambda *_: _spring(trap, "checkpointed"))
    _after(Publisher, "commit", lambda *_: _spring(trap, "committed"))
    _after(PartitionStore, "save", lambda *_: _spring(trap, "saved"))
    _after(Publisher, "__init__", fenced)
    _after(recovery, "recover", lambda *_: _spring(trap, "recovered"))
    _after(PartitionStore, "claim", lambda *_: _spring(trap, "loaded"))


def ignore_the_checkpoint() -> None:
    """Goes on from the state in Redis, whatever has been published."""
    find = published.find_published
    published.find_published = lambda *arguments, **named: arguments[-1] or find(*arguments, **named)


def decide_differently() -> None:
    """Stands for a later release: it buys other leases, and adds a field to them."""
    Learner.__init__.__defaults__ = (Tuning(LeaseTuning(hazard=1.0, caution=1.0)),)
    lease = Ledger.lease

    def reworded(*arguments: Any) -> Any:
        record, entry = lease(*arguments)
        return record | {"release": "later"}, entry

    Ledger.lease = reworded


def fence_nobody() -> None:
    """A woken owner then moves the checkpoint back. The next would notice and stop before the checker."""
    find = published.find_published

    def find_or_trust_redis(*arguments: Any, **_: Any) -> Any:
        try:
            return find(*arguments)
        except StateError:
            return arguments[-1]

    published.find_published = find_or_trust_redis
    publisher.transactional_id = lambda *_: uuid4().hex
    PartitionStore.check = lambda _: None


def stop_fetching() -> None:
    Inbox.wanted = lambda _: None
    shorten_stall_timeout()


def shorten_stall_timeout() -> None:
    health.STALL_SECONDS = 4


SABOTAGE = {
    "faulty": break_default_policy,
    "later": decide_differently,
    "fetching": stop_fetching,
    "stalling": shorten_stall_timeout,
    "none": lambda: None,
    "checkpoint": ignore_the_checkpoint,
    "fencing": fence_nobody,
}

if __name__ == "__main__":
    faulthandler.register(signal.SIGUSR1)
    set_traps(Path(sys.argv.pop(1)))
    SABOTAGE[sys.argv.pop(1)]()
    main()
