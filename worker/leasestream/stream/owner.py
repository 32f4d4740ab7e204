"""The owner of one input partition: the order in which it claims and commits.

The rule: a region's committed output equals a clean replay of the input topic. It holds because

- decisions are a function of the log, so whoever replays it makes the same ones;
- records are published only in a transaction that also moves the marker past their input, so the marker
  says exactly what is out;
- an owner fences its predecessor before it reads the marker, so nobody can move it afterwards;
- Redis is written after Kafka, so it is level with the marker or behind it, never ahead.

Behind by a moment after a crash, by minutes after a rollback, or by the whole log after a flush: the
remedy is the same. Replay up to the marker, publish nothing, and check that the result is what was
published. On any doubt the owner throws away what it holds in memory and claims again.
"""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import closing

from confluent_kafka import KafkaException
from redis import AuthenticationError, RedisError
from redis.exceptions import NoPermissionError

from leasestream.model.errors import StateError
from leasestream.model.events import Tick
from leasestream.stream import recovery
from leasestream.stream.broker import is_refusal
from leasestream.stream.clock import WallClock
from leasestream.stream.decider import Batch, Decider
from leasestream.stream.errors import ClaimLost, ServiceError
from leasestream.stream.group import Group
from leasestream.stream.inbox import Inbox, InputRecord
from leasestream.stream.marker import Marker
from leasestream.stream.metrics import Metrics
from leasestream.stream.publisher import Publisher
from leasestream.stream.store import Checkpoint

log = logging.getLogger(__name__)

#: Seconds between looks at Redis and the clock, and before another try at a claim.
_PULSE = 1.0
#: A save costs more than a small batch, so it waits for a lull in the input, or for the interval.
_LULL = 0.02
_SAVE_INTERVAL = 0.5
#: An idle partition commits its marker this often, so that Kafka does not let it expire.
_MARKER_REFRESH = 600.0

#: Held while computing. Many threads that all want the interpreter would starve the one that heartbeats.
_one_at_a_time = threading.Lock()


class Owner(threading.Thread):
    """Runs in a thread of its own, so that partitions commit side by side and heartbeats never wait."""

    def __init__(
        self,
        group: Group,
        partition: int,
        wall_clock: bool,
        metrics: Metrics,
        fail: Callable[[Exception], None],
    ) -> None:
        super().__init__(name=f"partition-{partition}", daemon=True)
        self.partition = partition
        self.inbox = Inbox()
        #: True from a finished claim until the next doubt.
        self.serving = False
        #: The offset reached, and when the owner last got further or tried to claim.
        self.offset: int | None = None
        self.active_at = time.monotonic()
        self._group = group
        self._store = group.store.partition(partition)
        self._wall_clock = wall_clock
        self._metrics = metrics
        self._fail = fail
        self._stopping = threading.Event()
        self._waiting: list[InputRecord] = []
        self._end = 0

    def stop(self) -> None:
        """Lets the commit in hand finish, and starts no other."""
        self._stopping.set()
        self.inbox.wake()

    def run(self) -> None:
        try:
            while not self._stopping.is_set():
                self.active_at = time.monotonic()
                if self.inbox.assigned.wait(_PULSE):
                    self._own_until_in_doubt()
                    self.serving = False
                    self._stopping.wait(_PULSE)
        except Exception as error:
            self._fail(error)

    def _own_until_in_doubt(self) -> None:
        group = self._group
        try:
            group.confirm(group.store.register(group.charter, group.encoded_catalog))
            group.input_topic()
            # Claim 1: fence the previous owner in Kafka. Its open transaction is now committed or aborted.
            with closing(Publisher(group.broker, group.charter, self.partition)) as publisher:
                if decider := self._claim():
                    self._serve(decider, publisher)
        except (AuthenticationError, NoPermissionError):
            raise
        except KafkaException as error:
            if is_refusal(error):
                raise ServiceError(
                    f"Kafka at {group.broker.access.address} refuses the work of partition {self.partition}: "
                    f"{error.args[0].str()}; mend the ACLs or the topics' settings"
                ) from None
            self._note_doubt("kafka", error.args[0].str())
        except RedisError as error:
            group.store.reconnect()
            self._note_doubt("redis", str(error))
        except ClaimLost as error:
            self._note_doubt("claim", str(error))

    def _note_doubt(self, cause: str, detail: str) -> None:
        if not self._stopping.is_set():
            self._metrics.recoveries.labels(cause).inc()
            log.warning(
                "will claim again", extra={"partition": self.partition, "cause": cause, "detail": detail}
            )

    def _claim(self) -> Decider | None:
        """None if the owner was stopped first."""
        # Claim 2: fence it in Redis, and load the checkpoint.
        checkpoint = self._store.claim()
        # Claim 3: read the marker.
        published = recovery.find_published(
            self._group, self.partition, checkpoint.marker if checkpoint else None
        )
        # Claim 4: replay from the checkpoint to the marker, publishing nothing.
        decider = self._restore(recovery.starting_point(self._group, checkpoint, published))
        if decider.marker.position < published.position:
            span = {"from_offset": decider.marker.offset, "to_offset": published.offset}
            log.info("Redis is behind: replaying the log", extra={"partition": self.partition, **span})
        while decider.marker.position < published.position:
            if self._stopping.is_set():
                return None
            self._decide_next(decider, _PULSE, until=published.position)
        # Claim 5: check that the replay gave what was published.
        recovery.verify(decider.marker, published)
        decider.marker = published.with_clock(self._wall_clock)
        log.info("claimed", extra={"partition": self.partition, "offset": published.offset})
        return decider

    def _restore(self, checkpoint: Checkpoint) -> Decider:
        self._waiting = []
        self.inbox.seek(checkpoint.marker.offset)
        try:
            with _one_at_a_time:
                return Decider(self._group.catalog, checkpoint)
        except StateError as error:
            raise StateError(f"{error} (deleting Redis key {self._store.key} starts a rebuild)") from None

    def _serve(self, decider: Decider, publisher: Publisher) -> None:
        clock = WallClock(self._group, self.partition, decider.dispatcher) if self._wall_clock else None
        self._publish(publisher, Batch(), [], decider.marker)  # Records the clock, and renews the marker.
        self._save(decider)
        self._metrics.observe_regions(self.partition, decider.dispatcher, decider.dispatcher.regions)
        self.serving = True
        published_at = saved_at = pulsed_at = time.monotonic()
        while not self._stopping.is_set():
            before, unsaved = decider.marker.position, published_at > saved_at
            # Commit 1: decide, in memory only.
            batch = self._decide_next(decider, wait=_LULL if unsaved else _PULSE)
            now, moved, ticks = time.monotonic(), decider.marker.position > before, []
            if now >= pulsed_at + _PULSE:
                pulsed_at = now
                self._store.check()
                ticks = clock.ticks() if clock else []
            if moved or ticks or now >= published_at + _MARKER_REFRESH:
                self._publish(publisher, batch, ticks, decider.marker)
                published_at = time.monotonic()
            if published_at > saved_at and (not moved or published_at >= saved_at + _SAVE_INTERVAL):
                self._save(decider)
                saved_at = time.monotonic()
        self._save(decider)

    def _decide_next(self, decider: Decider, wait: float, until: tuple[int, int] | None = None) -> Batch:
        if not self._waiting:
            self._waiting, self._end = self.inbox.take(wait)
        before = decider.marker.position
        with _one_at_a_time:
            batch = decider.decide(self._waiting, self._end, until)
        del self._waiting[: batch.consumed]
        self.offset = decider.marker.offset
        if decider.marker.position > before:
            self.active_at = time.monotonic()
        return batch

    def _publish(self, publisher: Publisher, batch: Batch, ticks: list[Tick], marker: Marker) -> None:
        # Commit 2: write decisions, dead letters, forwards and ticks into a transaction.
        publisher.begin(batch, ticks, marker)
        # Commit 3: move the marker in the same transaction.
        publisher.move_marker(marker)
        # Commit 4: commit it. From here on the batch has happened.
        publisher.commit()
        self._metrics.observe_batch(batch)

    def _save(self, decider: Decider) -> None:
        # Commit 5: save what changed, with the marker, in one Redis script.
        with _one_at_a_time:
            changes = decider.dispatcher.changes()
        self._store.save(decider.marker, changes)
        self._metrics.observe_regions(self.partition, decider.dispatcher, changes)
