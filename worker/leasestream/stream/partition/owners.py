"""The owners of this worker's partitions, as the consumer group deals them out."""

import logging
import time
from collections.abc import Callable, Mapping

from leasestream.stream.kafka.inbox import Inbox
from leasestream.stream.partition.metrics import Metrics
from leasestream.stream.partition.owner import Owner
from leasestream.stream.state.group import Group

log = logging.getLogger(__name__)


class Owners:
    def __init__(
        self, group: Group, wall_clock: bool, metrics: Metrics, fail: Callable[[BaseException], None]
    ) -> None:
        self.fail = fail
        #: Replaced whole and never changed, since other threads read them.
        self.inboxes: Mapping[int, Inbox] = {}
        self.by_partition: Mapping[int, Owner] = {}
        self.stopped = False
        #: None while this worker is a member of its group.
        self.joining_since: float | None = time.monotonic()
        #: Set to have the consumer replaced.
        self.consumer_stall: str | None = None
        self._group = group
        self._wall_clock = wall_clock
        self._metrics = metrics
        self._leaving: list[Owner] = []

    def on_rebalance(self) -> None:
        self.joining_since = self.joining_since or time.monotonic()
        for inbox in self.inboxes.values():
            inbox.assigned.clear()

    def on_assigned(self, partitions: set[int]) -> None:
        """Starts and stops owners to match the assignment. One that stays keeps its state, unless fenced."""
        if self.stopped:
            return
        log.info("assigned", extra={"partitions": sorted(partitions)})
        self._keep_only(partitions)
        owners = dict(self.by_partition)
        for partition in partitions - owners.keys():
            owners[partition] = Owner(self._group, partition, self._wall_clock, self._metrics, self.fail)
            owners[partition].start()
        self.by_partition = owners
        self.inboxes = {partition: owner.inbox for partition, owner in owners.items()}
        for inbox in self.inboxes.values():
            inbox.assigned.set()
        self.joining_since = self.consumer_stall = None

    def take_consumer_stall(self) -> str | None:
        cause, self.consumer_stall = self.consumer_stall, None
        return cause

    def _keep_only(self, partitions: set[int]) -> None:
        for partition in self.by_partition.keys() - partitions:
            self.by_partition[partition].stop()
            self._leaving.append(self.by_partition[partition])
        self.by_partition = {p: owner for p, owner in self.by_partition.items() if p in partitions}

    def forget_stopped(self) -> None:
        for owner in [owner for owner in self._leaving if not owner.is_alive()]:
            self._leaving.remove(owner)
            if owner.partition not in self.by_partition:
                self._metrics.forget(owner.partition)

    def stop(self) -> None:
        self.stopped = True
        self._keep_only(set())

    def join(self, timeout: float) -> None:
        deadline = time.monotonic() + timeout
        for owner in list(self._leaving):
            owner.join(max(0.0, deadline - time.monotonic()))
