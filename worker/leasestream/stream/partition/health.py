"""The health poll, which tells a stuck worker from one that Kafka or Redis keeps waiting.

what is seen                                       what follows
Kafka or Redis does not answer a new client        not ready
an open transaction holds later records back       the metric `blocked_seconds`
a quota holds reads or writes back                 the metric `throttled`, and a reason beside a slow claim
a topic is gone, or set to lose records            the worker stops
Kafka has records, and the consumer gets none      the consumer is replaced
all that has not helped, and nothing moves         /healthz fails, since only a restart is left
Kafka is sound, and claim after claim fails        /healthz fails, with the cause
"""

import math
import time
from collections.abc import Hashable
from functools import partial

from confluent_kafka import KafkaException
from prometheus_client import Gauge
from redis import ReadOnlyError, RedisError

from leasestream.model.errors import StateError
from leasestream.stream.kafka.broker import Topic
from leasestream.stream.kafka.quota import Throttle
from leasestream.stream.partition.metrics import Metrics
from leasestream.stream.partition.owner import Owner
from leasestream.stream.partition.owners import Owners
from leasestream.stream.state.group import Group

#: Longer than any time-out, so an owner that waits for Kafka or Redis is never taken for stalled.
STALL_SECONDS = 120.0
_SLOW_ANSWER_SECONDS = 8.0
_CONSUMER_STALL_SECONDS = 6.0
_SETTINGS_INTERVAL = 30.0
#: One claim may fail by chance, and one to get a longer transaction timeout.
_MAX_FAILED_CLAIMS = 2


def _is_active(throttle: Throttle) -> float:
    return float(throttle.is_active)


class _StallTimer:
    """Measures how long each of several things has stood at the same offset."""

    def __init__(self) -> None:
        self._seen: dict[Hashable, tuple[int | None, float]] = {}

    def seconds(self, thing: Hashable, offset: int | None) -> float:
        """How long the thing has stood at `offset`. None says that it has no reason to move."""
        now = time.monotonic()
        if offset is None or self._seen.get(thing, (None,))[0] != offset:
            self._seen[thing] = offset, now
        return now - self._seen[thing][1]


class Health:
    def __init__(self, group: Group, owners: Owners, metrics: Metrics, session_timeout: float) -> None:
        self._group = group
        self._owners = owners
        self._metrics = metrics
        #: A rebalance may wait for twice the session timeout.
        self._longest_join = 2 * session_timeout + _CONSUMER_STALL_SECONDS
        self._outage: str | None = None
        self._looked_at = self._answered_at = self._outage_at = self._replaced_at = time.monotonic()
        #: When each partition was last seen to have nothing that it could read.
        self._idle_at: dict[int, float] = {}
        self._blocks, self._fetches = _StallTimer(), _StallTimer()
        self._checked_at = time.monotonic()
        #: When the state topic last had a replica out of sync, and an open transaction that held readers up.
        self._degraded_at = self._blocked_at = -math.inf
        self._state_readable: dict[int, int] = {}
        self._state_written: dict[int, int] = {}
        self._throttles = group.broker.reads, group.broker.writes
        metrics.ready.set_function(lambda: float(not self.not_ready()))
        meaning = "1 while a Kafka quota holds this worker back."
        throttled = Gauge("leasestream_throttled", meaning, ["direction"], registry=metrics.registry)
        for throttle in self._throttles:
            throttled.labels(throttle.direction).set_function(partial(_is_active, throttle))

    def poll(self) -> None:
        self._owners.forget_stopped()
        group = self._group
        try:
            group.store.check_primary()
            group.broker.refresh_brokers(group.config.topics.input)
            self._measure_lag(*self._ends(group.input_topic()))
            self._watch_state(group.state_topic())
            self._ends(group.broker.existing_topic(group.config.topics.output))
            if time.monotonic() > self._checked_at + _SETTINGS_INTERVAL:
                group.topic_checks.check()
                self._checked_at = time.monotonic()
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

    def _watch_state(self, topic: Topic) -> None:
        readable, written = self._ends(topic)
        now = time.monotonic()
        if any(written[p] > end == self._state_readable.get(p) for p, end in readable.items()):
            self._blocked_at = now
        if not topic.is_in_sync:
            self._degraded_at = now
        if not topic.has_id and any(written.get(p, 0) < end for p, end in self._state_written.items()):
            raise StateError(
                f"the topic {topic.name} of group {self._group.config.group!r} has become shorter: it was "
                "replaced, or has lost records; start again, and the worker checks whether it can go on"
            )
        self._state_readable, self._state_written = readable, written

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
            wanted = None if joining_since or self._group.broker.reads.is_active else owner.inbox.wanted()
            is_owed = wanted is not None and wanted < readable[partition]
            if self._fetches.seconds(partition, wanted if is_owed else None) > _CONSUMER_STALL_SECONDS:
                self._replace_consumer(f"it gets no records from partition {partition}")

    def _replace_consumer(self, cause: str) -> None:
        self._owners.consumer_stall, self._replaced_at, self._fetches = cause, time.monotonic(), _StallTimer()

    def stalled(self) -> list[str]:
        """Lists the problems that a restart might mend: no wait for Kafka, Redis or a transaction."""
        limit = time.monotonic() - STALL_SECONDS
        if self._looked_at <= limit - STALL_SECONDS:
            return ["a request to Kafka or Redis has neither been answered nor timed out"]
        if self._outage or self._outage_at > limit:
            return []
        if joining_since := self._owners.joining_since:
            return ["the consumer has not joined its group"] if joining_since <= limit else []
        problems = []
        for partition, owner in self._owners.by_partition.items():
            if self._keeps_failing(owner, limit):
                problems.append(f"partition {partition} cannot be claimed: {owner.last_error}")
            elif max(owner.active_at, self._idle_at.get(partition, limit)) <= limit:
                problems.append(f"partition {partition} has events waiting and is not moving")
        return [*problems, *self._throttling()] if problems else []

    def _keeps_failing(self, owner: Owner, since: float) -> bool:
        """Whether its claims have failed ever since then, with no fault of Kafka's to explain it."""
        group, excused_until = self._group, max(owner.claiming_since, self._degraded_at)
        # A home partition that writes slowly is itself what blocks its part of the state topic.
        if not (group.broker.needs_long_transactions and owner.partition < group.config.home_partitions):
            excused_until = max(excused_until, self._blocked_at)
        return owner.failed_claims > _MAX_FAILED_CLAIMS and excused_until <= since

    def _throttling(self) -> list[str]:
        return [str(throttle) for throttle in self._throttles if throttle.is_active]

    def not_ready(self) -> list[str]:
        owners = self._owners
        reasons = [
            f"partition {p} is being claimed" for p, it in owners.by_partition.items() if not it.serving
        ]
        if reasons:
            reasons += self._throttling()
        if owners.joining_since or owners.stopped:
            reasons.append("stopping" if owners.stopped else "joining the group")
        if self._outage or time.monotonic() > self._answered_at + _SLOW_ANSWER_SECONDS:
            reasons.insert(0, self._outage or "Kafka or Redis is slow to answer")
        return reasons
