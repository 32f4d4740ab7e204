"""One partition's Kafka transactions."""

import logging
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import Any

from confluent_kafka import KafkaError, KafkaException, Producer, TopicPartition

from leasestream.model.errors import EventError
from leasestream.model.events import Tick
from leasestream.stream import routing
from leasestream.stream.broker import TIMEOUT, Broker
from leasestream.stream.dead_letters import write_letter
from leasestream.stream.decider import Batch
from leasestream.stream.marker import Charter, Marker
from leasestream.stream.topics import Room

_MAX_KEY_BYTES = 1024


def transactional_id(group: str, partition: int) -> str:
    """The same for every owner of the partition, which is what lets each fence the one before."""
    return f"{group}.{partition}"


class Publisher:
    """Making one fences the partition's previous publisher, and settles the transaction that it left open.

    After any KafkaException a transaction's fate is unknown: close this publisher and make another.
    """

    def __init__(self, broker: Broker, charter: Charter, partition: int) -> None:
        self._charter = charter
        self._partition = partition
        self._mark = charter.mark.encode()
        topics = charter.topics
        self._rooms = {
            name: Room.of(broker, name) for name in (topics.input, topics.output, topics.dead_letters)
        }
        with closing(broker.consumer(charter.group)) as consumer:
            self._marker_group = consumer.consumer_group_metadata()
        self._caller = ThreadPoolExecutor(max_workers=1)
        self._producer: Any = Producer(
            {
                **broker.access.for_librdkafka(),
                **min(self._rooms.values(), key=lambda room: room.size).producer_settings(),
                "transactional.id": transactional_id(charter.group, partition),
                "transaction.timeout.ms": int(2 * TIMEOUT * 1000),
                "linger.ms": 1,
                "logger": logging.getLogger("librdkafka"),  # Else being fenced is reported outside the logs.
                # A transaction that follows another closely is told to try again. The default wait is 100 ms.
                "retry.backoff.ms": 2,
                "retry.backoff.max.ms": 250,
            }
        )
        for name in self._rooms:
            self._producer.list_topics(name, timeout=TIMEOUT)  # Else the first record waits a second.
        self._await(self._producer.init_transactions)

    def begin(self, batch: Batch, ticks: Sequence[Tick], marker: Marker) -> None:
        """Opens a transaction and writes the batch into it. A stray that is too large joins `refused`."""
        stamp = [(routing.MARKER_HEADER, marker.model_dump_json())]
        self._producer.begin_transaction()
        self._write_decisions(batch, stamp)
        self._forward(batch)
        self._write_dead_letters(batch, stamp)
        for tick in ticks:
            value, headers = routing.write_event(tick), [(routing.GROUP_HEADER, self._mark)]
            self._producer.produce(
                self._charter.topics.input, value, tick.region, self._partition, headers=headers
            )

    def move_marker(self, marker: Marker) -> None:
        place = TopicPartition(
            self._charter.topics.input, self._partition, marker.offset, marker.model_dump_json()
        )
        self._await(self._producer.send_offsets_to_transaction, [place], self._marker_group)

    def commit(self) -> None:
        self._await(self._producer.commit_transaction)

    def close(self) -> None:
        self._caller.shutdown(wait=False)
        self._producer.purge(blocking=False)

    def _await(self, call: Callable[..., None], *arguments: object) -> None:
        """librdkafka can outstay its own time-out without end. Such a call is left behind, to be fenced."""
        try:
            self._caller.submit(call, *arguments, TIMEOUT).result(TIMEOUT + 5)
        except TimeoutError:
            raise KafkaException(KafkaError(KafkaError._TIMED_OUT, "the transaction got no answer")) from None

    def _write_decisions(self, batch: Batch, stamp: list[tuple[str, str]]) -> None:
        if not batch.decisions:
            return
        topic, produce = self._charter.topics.output, self._producer.produce
        outlets = {
            region: routing.key_partition(region, self._charter.outlets) for region in set(batch.regions)
        }
        for region, value in zip(batch.regions, batch.decisions[:-1], strict=False):
            produce(topic, value, region, outlets[region])
        produce(topic, batch.decisions[-1], batch.regions[-1], outlets[batch.regions[-1]], headers=stamp)

    def _forward(self, batch: Batch) -> None:
        topic = self._charter.topics.input
        for record, home in batch.strays:
            if self._rooms[topic].fits(record.value or b""):
                headers = routing.forward_headers(self._mark, record.partition, record.offset)
                key, timestamp = _short(record.key), max(record.timestamp, 0)
                self._producer.produce(topic, record.value, key, home, timestamp=timestamp, headers=headers)
            else:
                advice = f"send it to partition {home}, or raise the max.message.bytes of topic {topic}"
                batch.refused.append((record, EventError("too_large", f"too large to forward; {advice}")))

    def _write_dead_letters(self, batch: Batch, stamp: list[tuple[str, str]]) -> None:
        topic = self._charter.topics.dead_letters
        for record, error in batch.refused:
            value = write_letter(record, error, self._charter.group, self._rooms[topic])
            headers = stamp if record is batch.refused[-1][0] else None
            self._producer.produce(topic, value, _short(record.key), headers=headers)


def _short(key: bytes | None) -> bytes | None:
    return key and key[:_MAX_KEY_BYTES]
