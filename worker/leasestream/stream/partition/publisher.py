"""Writes one partition's batches, each with its snapshot and its checkpoint, as Kafka transactions."""

import time
from collections.abc import Callable, Sequence

from leasestream.model.errors import EventError
from leasestream.model.events import Tick
from leasestream.stream.kafka import routing
from leasestream.stream.kafka.broker import Broker
from leasestream.stream.kafka.records import Header, KafkaRecord
from leasestream.stream.kafka.tracing import carried
from leasestream.stream.kafka.transactions import Transactions
from leasestream.stream.partition.dead_letters import write_letter
from leasestream.stream.partition.decider import OutputBatch
from leasestream.stream.settings import state_topic_name
from leasestream.stream.state.checkpoint import Checkpoint, GroupConfig
from leasestream.stream.state.offsets import as_offsets, checkpoint_group
from leasestream.stream.state.snapshots import Entries, RewriteDue, write_claim, write_snapshot

_MAX_KEY_BYTES = 1024


def transactional_id(group: str, partition: int) -> str:
    """The id that all owners of a partition share, which lets each fence the one before."""
    return f"{group}.{partition}"


class Publisher:
    """One partition's producer. Making one fences the previous one, and ends its open transaction.

    After any KafkaException a transaction's fate is unknown: close this publisher and make another.
    """

    def __init__(
        self,
        broker: Broker,
        config: GroupConfig,
        partition: int,
        on_progress: Callable[[], None] = lambda: None,
    ) -> None:
        self._config = config
        self._partition = partition
        self._mark = config.mark.encode()
        group, topics = config.group, config.topics
        names = topics.input, topics.output, topics.dead_letters, state_topic_name(group)
        self._transactions = Transactions(
            broker, transactional_id(group, partition), names, checkpoint_group(group), on_progress
        )
        self._produce = self._transactions.produce
        self.size_limits = self._transactions.size_limits

    def claim(self) -> bytes:
        return write_claim(self._transactions, self._config, self._partition)

    def begin(self, batch: OutputBatch, ticks: Sequence[Tick], checkpoint: Checkpoint) -> None:
        """Opens a transaction and writes the batch into it. A forward that is too large is refused."""
        stamp: list[Header] = [(routing.CHECKPOINT_HEADER, checkpoint.model_dump_json().encode())]
        self._transactions.begin()
        self._write_decisions(batch, stamp)
        self._forward(batch)
        self._write_dead_letters(batch, stamp)
        for tick in ticks:
            value, headers = routing.write_event(tick), [(routing.GROUP_HEADER, self._mark)]
            self._produce(self._config.topics.input, value, tick.region, self._partition, headers=headers)

    def move_checkpoint(
        self, checkpoint: Checkpoint, snapshot: Entries, due: RewriteDue | None = None
    ) -> None:
        write_snapshot(self._transactions, checkpoint, snapshot, due)
        self._transactions.move_offsets(as_offsets([checkpoint]))

    def commit(self) -> None:
        self._transactions.commit()

    def close(self) -> None:
        self._transactions.close()

    def _write_decisions(self, batch: OutputBatch, stamp: list[Header]) -> None:
        if not batch.decisions:
            return
        topic, produce, count = self._config.topics.output, self._produce, self._config.output_partitions
        partitions = {region: routing.key_partition(region, count) for region in set(batch.regions)}
        headers = {
            position: self._carried(record, batch.decisions[position], topic)
            for record, position in batch.answered
            if position is not None
        }
        headers.setdefault(len(batch.decisions) - 1, []).extend(stamp)
        for position, (region, value) in enumerate(zip(batch.regions, batch.decisions, strict=True)):
            if position in headers:
                produce(topic, value, region, partitions[region], headers=headers[position])
            else:
                produce(topic, value, region, partitions[region])

    def _forward(self, batch: OutputBatch) -> None:
        topic, now = self._config.topics.input, time.time_ns() // 1_000_000
        for record, home in batch.misrouted:
            if self.size_limits[topic].fits(record.value or b""):
                headers = self._carried(record, record.value or b"", topic)
                headers += routing.forward_headers(self._mark, record, now)
                self._produce(topic, record.value, _key_of(record), home, headers=headers)
            else:
                advice = f"send it to partition {home}, or raise the max.message.bytes of topic {topic}"
                batch.refused.append((record, EventError("too_large", f"too large to forward; {advice}")))

    def _write_dead_letters(self, batch: OutputBatch, stamp: list[Header]) -> None:
        topic = self._config.topics.dead_letters
        for record, error in batch.refused:
            value = write_letter(record, error, self._config.group, self.size_limits[topic])
            headers = self._carried(record, value, topic) + (stamp if record is batch.refused[-1][0] else [])
            self._produce(topic, value, _key_of(record), headers=headers)

    def _carried(self, record: KafkaRecord, value: bytes, topic: str) -> list[Header]:
        """The record's tracing headers, or none if with them the value would not fit the topic."""
        headers = carried(record.headers)
        as_bytes = (name.encode() + (text or b"") for name, text in headers)
        return headers if headers and self.size_limits[topic].fits(b"".join([value, *as_bytes])) else []


def _key_of(record: KafkaRecord) -> bytes:
    """The record's key, cut short, or else its input position. A compacted topic refuses a null key."""
    key: bytes | None = record.key
    return b"%d:%d" % routing.source_of(record) if key is None else key[:_MAX_KEY_BYTES]
