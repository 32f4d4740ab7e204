"""The owners of this worker's partitions, and their health."""

import logging
import time
from collections.abc import Callable, Mapping

from confluent_kafka import KafkaException
from redis import RedisError

from leasestream.stream.group import Group
from leasestream.stream.inbox import Inbox
from leasestream.stream.metrics import Metrics
from leasestream.stream.owner import Owner

log = logging.getLogger(__name__)

#: Longer than any time-out, so an owner that waits for Kafka or Redis is never taken for stalled.
STALL_SECONDS = 120.0
_SLOW_ANSWER_SECONDS = 8.0


class Crew:
    def __init__(
        self, group: Group, wall_clock: bool, metrics: Metrics, fail: Callable[[BaseException], None]
    ) -> None:
        self.fail = fail
        #: Replaced whole and never changed, since other threads read them.
        self.inboxes: Mapping[int, Inbox] = {}
        self._owners: Mapping[int, Owner] = {}
        self._group = group
        self._wall_clock = wall_clock
        self._metrics = metrics
        self._leaving: list[Owner] = []
        self._stopped = False
        self._rebalancing = True
        self._outage: str | None = None
        self._answered_at = time.monotonic()
        #: When each partition, and the membership, was last seen to have nothing to wait for.
        self._excused_at: dict[int | None, float] = {None: time.monotonic()}
        metrics.ready.set_function(lambda: float(not self.not_ready()))

    def on_rebalance(self) -> None:
        self._rebalancing = True
        self._excused_at[None] = time.monotonic()
        for inbox in self.inboxes.values():
            inbox.assigned.clear()

    def on_assigned(self, partitions: set[int]) -> None:
        """An owner whose partition stays keeps its state. If it was away meanwhile, it has been fenced."""
        if self._stopped:
            return
        log.info("assigned", extra={"partitions": sorted(partitions)})
        self._keep_only(partitions)
        owners = dict(self._owners)
        for partition in partitions - owners.keys():
            owners[partition] = Owner(self._group, partition, self._wall_clock, self._metrics, self.fail)
            owners[partition].start()
        self._owners, self.inboxes = owners, {partition: owner.inbox for partition, owner in owners.items()}
        for inbox in self.inboxes.values():
            inbox.assigned.set()
        self._rebalancing = False

    def _keep_only(self, partitions: set[int]) -> None:
        for partition in self._owners.keys() - partitions:
            self._owners[partition].stop()
            self._leaving.append(self._owners[partition])
        self._owners = {p: owner for p, owner in self._owners.items() if p in partitions}

    def dismiss(self) -> None:
        self._stopped = True
        self._keep_only(set())

    def join(self, timeout: float) -> None:
        deadline = time.monotonic() + timeout
        for owner in list(self._leaving):
            owner.join(max(0.0, deadline - time.monotonic()))

    def take_stock(self) -> None:
        """Measures lag against Kafka's own word, so that a consumer that has stopped fetching shows."""
        for owner in [owner for owner in self._leaving if not owner.is_alive()]:
            self._leaving.remove(owner)
            if owner.partition not in self._owners:
                self._metrics.forget(owner.partition)
        ends: dict[int, int] = {}
        try:
            self._group.store.ping()
            ends = self._group.broker.ends(self._group.input_topic(), committed=True)
            self._outage, self._answered_at = None, time.monotonic()
        except KafkaException:
            self._outage = "Kafka does not answer"
        except RedisError:
            self._outage = "Redis does not answer"
        if self._outage:
            self._excused_at[None] = time.monotonic()
        for partition, owner in self._owners.items():
            if partition in ends and owner.offset is not None:
                lag = max(0, ends[partition] - owner.offset)
                self._metrics.lag.labels(partition).set(lag)
                if lag == 0:
                    self._excused_at[partition] = time.monotonic()

    def stalled(self) -> list[str]:
        """What a restart might mend. A wait for Kafka or Redis is not among it."""
        limit = time.monotonic() - STALL_SECONDS
        if self._outage or self._excused_at[None] > limit:
            return []
        if self._rebalancing:
            return ["the consumer has not joined its group"]
        return [
            f"partition {partition} has events waiting and is not moving"
            for partition, owner in self._owners.items()
            if max(owner.active_at, self._excused_at.get(partition, limit)) <= limit
        ]

    def not_ready(self) -> list[str]:
        reasons = [
            f"partition {p} is being claimed" for p, owner in self._owners.items() if not owner.serving
        ]
        if self._rebalancing or self._stopped:
            reasons.append("stopping" if self._stopped else "joining the group")
        if self._outage or time.monotonic() > self._answered_at + _SLOW_ANSWER_SECONDS:
            reasons.insert(0, self._outage or "Kafka or Redis is slow to answer")
        return reasons
