"""The owner of one input partition: the order in which it claims and commits.

The rule: nothing is published twice, and the state is always that of what is published. It holds because

- records are published only in a transaction that also stores what they changed, and moves the checkpoint
  past their input. So Kafka says exactly what is out, and has the state that goes with it;
- an owner fences its predecessor before it reads the checkpoint, so nobody can move it afterwards;
- it believes a checkpoint only if the same read shows what it has just written, so never an outdated one;
- Redis is written after Kafka, and is believed only if its checksum is the checkpoint's.

Nothing is ever decided a second time, so the next owner may be a release that decides differently. After any
error the owner throws away what it holds in memory and claims again.
"""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial

from confluent_kafka import KafkaException
from redis import AuthenticationError, RedisError
from redis.exceptions import NoPermissionError

from leasestream.files.logs.objects.topic import message_reader
from leasestream.stream.errors import ClaimLost, ServiceError
from leasestream.stream.kafka.broker import describe_error, is_refusal
from leasestream.stream.kafka.inbox import Inbox
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.kafka.records import KafkaRecord
from leasestream.stream.partition.clock import WallClock
from leasestream.stream.partition.committer import Committer
from leasestream.stream.partition.decider import Decider
from leasestream.stream.partition.metrics import Metrics
from leasestream.stream.partition.publisher import Publisher
from leasestream.stream.partition.replies import replies_to
from leasestream.stream.partition.turns import cpu_turn
from leasestream.stream.state import input_position, published, recovery
from leasestream.stream.state.checkpoint import Checkpoint
from leasestream.stream.state.group import Group
from leasestream.stream.state.redis_store import describe_failure
from leasestream.stream.state.snapshots import Snapshots, SnapshotWriter

log = logging.getLogger(__name__)

#: Seconds between looks at Redis and the clock, and before another try at a claim.
_POLL_INTERVAL = 1.0
#: A save costs more than a small batch, so it waits for a lull in the input, or for the interval.
_LULL = 0.02
_SAVE_INTERVAL = 0.5
#: An idle partition commits its checkpoint this often, so that lag tools keep seeing its offset.
_CHECKPOINT_REFRESH = 600.0
#: Where topics have no ids, the input may have been replaced during a pause of this many seconds.
_PAUSE = 0.25


class Owner(threading.Thread):
    """The thread that claims and serves one partition. Partitions so commit side by side."""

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
        #: True from a finished claim until the next error.
        self.serving = False
        #: The offset reached, and when the owner last got further or tried to claim.
        self.offset: int | None = None
        self.active_at = time.monotonic()
        #: When it last stopped serving, how many claims in a row Kafka has cut short since, and why the last.
        self.claiming_since = self.active_at
        self.failed_claims = 0
        self.last_error = ""
        self._group = group
        self._store = group.store.partition(partition)
        self._wall_clock = wall_clock
        self._metrics = metrics
        self._fail = fail
        self._stopping = threading.Event()

    def stop(self) -> None:
        """Lets the commit in hand finish, and starts no other."""
        self._stopping.set()
        self.inbox.wake()

    def run(self) -> None:
        try:
            while not self._stopping.is_set():
                self._note_activity()
                if self.inbox.assigned.wait(_POLL_INTERVAL):
                    self._own_until_error()
                    if self.serving:
                        self.serving, self.claiming_since = False, time.monotonic()
                    self._stopping.wait(_POLL_INTERVAL)
        except Exception as error:
            self._fail(error)

    def _own_until_error(self) -> None:
        group = self._group
        try:
            group.confirm(group.store.register(group.config, group.encoded_catalog))
            group.broker.refresh_brokers(group.config.topics.input)
            # Claim 1: fence the previous owner in Kafka. Its open transaction is now committed or aborted.
            with (
                closing(
                    Publisher(group.broker, group.config, self.partition, self._note_activity)
                ) as publisher,
                closing(self._claim(publisher)) as committer,
            ):
                self._serve(committer)
        except (AuthenticationError, NoPermissionError):
            raise
        except KafkaException as error:
            if is_refusal(error):
                with suppress(KafkaException):  # This names the setting, if one is the cause.
                    group.topic_checks.check(is_strict=True)
                raise ServiceError(
                    f"Kafka at {group.broker.access.address} refuses the work of partition {self.partition}: "
                    f"{describe_error(error.args[0])}; check the ACLs and the topics' settings"
                ) from None
            self._note_error("kafka", error.args[0].str())
        except RedisError as error:
            group.store.reconnect()
            self._note_error("redis", describe_failure(error))
        except ClaimLost as error:
            self._note_error("claim", str(error))

    def _note_error(self, cause: str, detail: str) -> None:
        self.last_error = detail
        self.failed_claims = self.failed_claims + 1 if cause == "kafka" and not self.serving else 0
        if not self._stopping.is_set():
            self._metrics.recoveries.labels(cause).inc()
            log.warning(
                "will claim again", extra={"partition": self.partition, "cause": cause, "detail": detail}
            )

    def _claim(self, publisher: Publisher) -> Committer:
        group, began = self._group, time.monotonic()
        reader = Reader(group.broker, stable=True, on_fetch=self._check_running)
        # Claim 2: fence it in Redis, and load what is saved there.
        in_redis = self._store.claim()
        # Claim 3: commit a token to the state topic, and read the checkpoint that stands before it.
        saved = in_redis.checkpoint if in_redis else None
        checkpoint = published.find_published(group, reader, self.partition, saved, claim=publisher.claim())
        resumed = input_position.resume(reader, group.input_topic(), checkpoint).with_clock(self._wall_clock)
        # Claim 4: take the checkpoint's state from Redis, or else from Kafka.
        read = message_reader(group.reading, lambda remark: log.warning("reading", extra={"detail": remark}))
        dispatcher, stored = recovery.recover(group, reader, in_redis, checkpoint)
        self._check_running()
        # Claim 5: commit the state in this release's format, and bring Redis level with it.
        topic = group.state_topic()
        writer = SnapshotWriter(topic, publisher.size_limits[topic.name])
        decider = Decider(dispatcher, resumed, read)
        committer = Committer(decider, publisher, writer, self._store, self._metrics)
        rewrite_due = partial(Snapshots(reader, topic, group.config.group).rewrite_due, checkpoint)
        committer.begin(in_redis.regions if in_redis else {}, stored, rewrite_due)
        self.offset, seconds = resumed.offset, round(time.monotonic() - began, 3)
        log.info("claimed", extra={"partition": self.partition, "offset": self.offset, "seconds": seconds})
        return committer

    def _note_activity(self) -> None:
        self.active_at = time.monotonic()

    def _check_running(self) -> None:
        self._note_activity()
        if self._stopping.is_set():
            raise ClaimLost("the owner was stopped")

    def _confirm_input(self, checkpoint: Checkpoint) -> None:
        reader = Reader(self._group.broker, on_fetch=self._check_running)
        if not input_position.holds_what_was_read(reader, self._group.input_topic(), checkpoint):
            raise ClaimLost("the input topic no longer holds the last record that was read")

    def _serve(self, committer: Committer) -> None:
        decider = committer.decider
        clock = WallClock(self._group, self.partition, decider.dispatcher) if self._wall_clock else None
        waiting: list[KafkaRecord] = []
        self.inbox.seek(decider.checkpoint.offset)
        has_topic_ids = self._group.input_topic().has_id
        self.serving, self.failed_claims = True, 0
        committed_at = saved_at = polled_at = taken_at = time.monotonic()
        while not self._stopping.is_set():
            if not waiting:
                waiting, end = self.inbox.take(_LULL if committed_at > saved_at else _POLL_INTERVAL)
                if not has_topic_ids and end > decider.checkpoint.offset:
                    if time.monotonic() > taken_at + _PAUSE:
                        self._confirm_input(decider.checkpoint)
                    taken_at = time.monotonic()
            before = decider.checkpoint.position
            # Commit 1: decide, in memory only.
            with cpu_turn():
                batch = decider.decide(waiting, end)
            del waiting[: batch.consumed]
            now, moved, ticks = time.monotonic(), decider.checkpoint.position > before, []
            if now >= polled_at + _POLL_INTERVAL:
                polled_at = now
                self._store.check()
                ticks = clock.ticks() if clock else []
            if moved or ticks or now >= committed_at + _CHECKPOINT_REFRESH:
                # Commit 2 to 4: publish, in one transaction.
                committer.commit(batch, ticks)
                if replies := list(replies_to(batch, decider.checkpoint.config.mark)):
                    self._group.store.replies.send(replies)
                self.offset = decider.checkpoint.offset
                committed_at = time.monotonic()
                self.active_at = committed_at if moved else self.active_at
                committer.rewrite_if_due()
            if committed_at > saved_at and (not moved or committed_at >= saved_at + _SAVE_INTERVAL):
                # Commit 5: save to Redis.
                committer.save()
                saved_at = time.monotonic()
