"""Tells a worker that is stuck from one that is kept waiting, by asking Kafka and Redis apart from it.

what is seen                                       what follows
Kafka or Redis does not answer a new client        not ready
an open transaction holds later records back       the metric `blocked_seconds`
Kafka has records, and the consumer gets none      the consumer is replaced
all that has not helped, and nothing moves         /healthz fails, since only a restart is left
"""

import time
from collections.abc import Hashable

from confluent_kafka import KafkaException
from redis import ReadOnlyError, RedisError

from leasestream.stream.kafka.broker import Topic
from leasestream.stream.partition.metrics import Metrics
from leasestream.stream.partition.owners import Owners
from leasestream.stream.state.group import Group

#: Longer than any time-out, so an owner that waits for Kafka or Redis is never taken for stalled.
STALL_SECONDS = 120.0
_SLOW_ANSWER_SECONDS = 8.0
_DEAF_SECONDS = 6.0


class _Standstill:
    """For how long each of several things has been seen in the same place."""

    def __init__(self) -> None:
        self._seen: dict[Hashable, tuple[int | None, float]] = {}

    def seconds(self, thing: Hashable, place: int | None) -> float:
        """A place of None says that the thing has no reason to move."""
        now = time.monotonic()
        if place is None or self._seen.get(thing, (None,))[0] != place:
            self._seen[thing] = place, now
        return now - self._seen[thing][1]


class Health:
    def __init__(self, group: Group, owners: Owners, metrics: Metrics, session_timeout: float) -> None:
        self._group = group
        self._owners = owners
        self._metrics = metrics
        #: A rebalance may wait for twice the session timeout.
        self._longest_join = 2 * session_timeout + _DEAF_SECONDS
        self._outage: str | None = None
        self._looked_at = self._answered_at = self._outage_at = self._replaced_at = time.monotonic()
        #: When each partition was last seen to have nothing that it could read.
        self._idle_at: dict[int, float] = {}
        self._blocks, self._fetches = _Standstill(), _Standstill()
        metrics.ready.set_function(lambda: float(not self.not_ready()))

    def take_stock(self) -> None:
        self._owners.forget_those_gone()
        group = self._group
        try:
            group.store.check_primary()
            group.broker.survey(group.charter.topics.input)
            self._measure_lag(*self._ends(group.input_topic()))
            self._ends(group.state_topic())
            self._ends(group.broker.existing_topic(group.charter.topics.output))
            self._outage, self._answered_at = None, time.monotonic()
        except KafkaException:
            self._outage = "Kafka does not answer"
        except RedisError as error:
            group.store.reconnect()
            is_replica = isinstance(error, ReadOnlyError)
            self._outage = "Redis is a replica and takes no writes" if is_replica else "Redis does not answer"
        self._looked_at = time.monotonic()
        if self._outage:
            self._outage_at = self._looked_at

    def _ends(self, topic: Topic) -> tuple[dict[int, int], dict[int, int]]:
        """How far each partition can be read, and how far it has been written."""
        readable, written = self._group.broker.ends(topic, committed=True), self._group.broker.ends(topic)
        for partition, end in readable.items():
            seconds = self._blocks.seconds((topic.name, partition), end if end < written[partition] else None)
            self._metrics.blocked.labels(topic.name, partition).set(seconds)
        return readable, written

    def _measure_lag(self, readable: dict[int, int], written: dict[int, int]) -> None:
        now, joining_since = time.monotonic(), self._owners.joining_since
        if joining_since and now > max(joining_since, self._replaced_at) + self._longest_join:
            self._replace_consumer("it has not joined its group")
        for partition, owner in self._owners.by_partition.items():
            if partition not in readable or owner.offset is None:
                continue
            self._metrics.lag.labels(partition).set(max(0, written[partition] - owner.offset))
            if readable[partition] <= owner.offset:
                self._idle_at[partition] = now
            wanted = None if joining_since else owner.inbox.wanted()
            is_owed = wanted is not None and wanted < readable[partition]
            if self._fetches.seconds(partition, wanted if is_owed else None) > _DEAF_SECONDS:
                self._replace_consumer(f"it gets no records from partition {partition}")

    def _replace_consumer(self, cause: str) -> None:
        self._owners.deafness, self._replaced_at, self._fetches = cause, time.monotonic(), _Standstill()

    def stalled(self) -> list[str]:
        """What a restart might mend. A wait for Kafka, Redis or an open transaction is not among it."""
        limit = time.monotonic() - STALL_SECONDS
        if self._looked_at <= limit - STALL_SECONDS:
            return ["a request to Kafka or Redis has neither been answered nor timed out"]
        if self._outage or self._outage_at > limit:
            return []
        if joining_since := self._owners.joining_since:
            return ["the consumer has not joined its group"] if joining_since <= limit else []
        return [
            f"partition {partition} has events waiting and is not moving"
            for partition, owner in self._owners.by_partition.items()
            if max(owner.active_at, self._idle_at.get(partition, limit)) <= limit
        ]

    def not_ready(self) -> list[str]:
        owners = self._owners
        reasons = [
            f"partition {p} is being claimed" for p, it in owners.by_partition.items() if not it.serving
        ]
        if owners.joining_since or owners.stopped:
            reasons.append("stopping" if owners.stopped else "joining the group")
        if self._outage or time.monotonic() > self._answered_at + _SLOW_ANSWER_SECONDS:
            reasons.insert(0, self._outage or "Kafka or Redis is slow to answer")
        return reasons
