"""Reading a topic as it stands, forwards or backwards, outside any consumer group."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, suppress
from functools import partial
from typing import Any

from aiokafka import TopicPartition
from confluent_kafka import KafkaException

from leasestream.stream.kafka.access import BROKER_TIMEOUT
from leasestream.stream.kafka.broker import RETRY_TIMEOUT, Broker, Topic, timed_out
from leasestream.stream.kafka.consumer import new_consumer
from leasestream.stream.kafka.event_loop import run, run_cleanup
from leasestream.stream.kafka.records import KafkaRecord

_WAIT_MS = 20
#: Reading backwards starts with this many offsets, and takes longer steps until one holds this many bytes.
_FIRST_STEP, _STEP_BYTES = 4, 1024 * 1024
#: A quota is measured over about ten seconds. A batch that has not passed it in this many never will.
_THROTTLED_TIMEOUT = 60.0


class Reader:
    """Iterates over records, calling `on_fetch` before each fetch. Raises KafkaException if Kafka fails.

    Reading ends at the first open transaction. With `stable` it waits for that, and so gives all that
    was committed when it began. With `uncommitted` it gives even what is open or was aborted.
    """

    def __init__(
        self,
        broker: Broker,
        *,
        stable: bool = False,
        uncommitted: bool = False,
        on_fetch: Callable[[], None] = lambda: None,
    ) -> None:
        self.broker = broker
        self.stable = stable
        self._uncommitted = uncommitted
        self._on_fetch = on_fetch

    def read(self, topic: Topic, starts: Mapping[int, int] | None = None) -> Iterator[KafkaRecord]:
        """Yields the topic's records, each partition in its own order, from `starts` or its beginning."""
        return self._read(topic, self._spans(topic, range(topic.partitions), starts or {}))

    def read_partition(self, topic: Topic, partition: int, start: int = 0) -> Iterator[KafkaRecord]:
        return self._read(topic, self._spans(topic, [partition], {partition: start}))

    def between(self, topic: Topic, partition: int, start: int, end: int) -> Iterator[KafkaRecord]:
        return self._read(topic, {partition: range(max(start, self.broker.starts(topic)[partition]), end)})

    def backwards(
        self, topic: Topic, partition: int, before: int | None = None, needed: Callable[[], int] = lambda: 0
    ) -> Iterator[KafkaRecord]:
        """Yields a partition's records newest first, so that finding a recent one is cheap.

        `needed` gives the least number of records that the caller has yet to find. While that falls, no more
        offsets than that are read at a time, so little is fetched in vain.
        """
        span = self._spans(topic, [partition], {})[partition]
        end, step = span.stop if before is None else before, _FIRST_STEP
        if end <= span.start:
            return
        with closing(self._consumer()) as consumer:
            while end > span.start:
                count = needed()
                start = max(span.start, end - max(step, count))
                records = list(self._fetch_all(consumer, topic, {partition: range(start, end)}))
                yield from reversed(records)
                if needed() < count:
                    step = _FIRST_STEP
                elif sum(record.serialized_value_size for record in records) < _STEP_BYTES:
                    step *= 2
                end = start

    def follow(self, topic: Topic, starts: Mapping[int, int]) -> Iterator[KafkaRecord]:
        """Yields the topic's records without end, taking in partitions as they are added."""
        positions = dict(starts)
        while True:
            with suppress(KafkaException), closing(self._consumer()) as consumer:
                self.broker.refresh_brokers(topic.name)
                topic = self.broker.existing_topic(topic.name)
                spans = self._spans(topic, range(topic.partitions), positions)
                consumer.seek(topic, {partition: span.start for partition, span in spans.items()})
                look_again = time.monotonic() + RETRY_TIMEOUT
                while time.monotonic() < look_again:
                    records, reached = consumer.fetch()
                    positions |= reached
                    yield from records
            time.sleep(0.1)

    def _spans(self, topic: Topic, partitions: Iterable[int], starts: Mapping[int, int]) -> dict[int, range]:
        first = self.broker.starts(topic)
        ends = self.broker.ends(topic, committed=not (self.stable or self._uncommitted))
        return {p: range(max(first[p], starts.get(p, 0)), ends[p]) for p in partitions}

    def _consumer(self) -> "_Consumer":
        return _Consumer(self.broker, "read_uncommitted" if self._uncommitted else "read_committed")

    def _read(self, topic: Topic, spans: dict[int, range]) -> Iterator[KafkaRecord]:
        if any(spans.values()):
            with closing(self._consumer()) as consumer:
                yield from self._fetch_all(consumer, topic, spans)

    def _fetch_all(
        self, consumer: "_Consumer", topic: Topic, spans: dict[int, range]
    ) -> Iterator[KafkaRecord]:
        positions = {partition: span.start for partition, span in spans.items() if span}
        consumer.seek(topic, positions)
        moved_at = time.monotonic()
        while any(position < spans[partition].stop for partition, position in positions.items()):
            self._on_fetch()
            records, reached = consumer.fetch({p: spans[p].stop for p in positions})
            yield from (record for record in records if record.offset < spans[record.partition].stop)
            if reached != positions:
                positions, moved_at = reached, time.monotonic()
                self.broker.reads.note_progress()
            else:
                self._check_wait(topic, time.monotonic() - moved_at)

    def _check_wait(self, topic: Topic, seconds: float) -> None:
        """Raises KafkaException if a wait of `seconds` for records is too long."""
        throttle = self.broker.reads
        if seconds > BROKER_TIMEOUT and not throttle.is_active:
            raise timed_out(f"no records came from topic {topic.name}; a transaction may be open on it")
        if min(seconds, throttle.seconds_without_progress()) > _THROTTLED_TIMEOUT:
            raise timed_out(
                f"no records came from topic {topic.name}, and {throttle}; raise that quota to over a tenth "
                "of the topic's largest batch"
            )


class _Consumer:
    """Wraps aiokafka's consumer for a thread that has no event loop."""

    def __init__(self, broker: Broker, isolation: str) -> None:
        self._create = partial(new_consumer, broker, isolation_level=isolation, fetch_max_wait_ms=_WAIT_MS)
        self._consumer: Any = None

    def seek(self, topic: Topic, positions: Mapping[int, int]) -> None:
        run(self._seek({TopicPartition(topic.name, p): offset for p, offset in positions.items()}))

    async def _seek(self, positions: Mapping[TopicPartition, int]) -> None:
        if self._consumer is None:
            self._consumer = self._create()
            self._consumer.assign(list(positions))
            await self._consumer.start()
        for tp, offset in positions.items():
            self._consumer.seek(tp, offset)
            self._consumer.resume(tp)

    def fetch(self, ends: Mapping[int, int] | None = None) -> tuple[list[KafkaRecord], dict[int, int]]:
        """Fetches records, with the offset that each partition has reached. One at its end is paused."""
        return run(self._fetch(ends or {}))

    async def _fetch(self, ends: Mapping[int, int]) -> tuple[list[KafkaRecord], dict[int, int]]:
        consumer = self._consumer
        fetched = await consumer.getmany(timeout_ms=_WAIT_MS if ends else 25 * _WAIT_MS)
        reached = {}
        for tp in consumer.assignment():
            position = reached[tp.partition] = await consumer.position(tp)
            if position >= ends.get(tp.partition, position + 1):
                consumer.pause(tp)
        return [record for records in fetched.values() for record in records], reached

    def close(self) -> None:
        if self._consumer is not None:
            run_cleanup(self._consumer.stop())
