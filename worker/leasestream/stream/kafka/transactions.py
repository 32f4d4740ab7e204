"""A transactional producer that never waits without end."""

import logging
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import Any

from confluent_kafka import Producer, TopicPartition

from leasestream.stream.kafka.access import SILENCE
from leasestream.stream.kafka.broker import REQUEST_TIMEOUT, Broker, timed_out
from leasestream.stream.kafka.topics import Room

#: Kafka aborts a transaction that is open for longer, which bounds how long a dead worker holds readers up.
_LONGEST_MS = 60_000


class Transactions:
    """Making one fences the id's previous holder, and settles the transaction that it left open.

    After any KafkaException a transaction's fate is unknown: close this and make another.
    """

    def __init__(self, broker: Broker, transactional_id: str, topics: Iterable[str], group: str) -> None:
        """`group` is the consumer group whose offsets it moves."""
        self.rooms = {name: Room.of(broker, name) for name in topics}
        with closing(broker.consumer(group)) as consumer:
            self._group = consumer.consumer_group_metadata()
        settings = broker.client_settings(
            **min(self.rooms.values(), key=lambda room: room.size).producer_settings(),
            transactional_id=transactional_id,
            transaction_timeout_ms=_LONGEST_MS,
            queue_buffering_max_kbytes=2**31 - 1,
            linger_ms=1,
            logger=logging.getLogger("librdkafka"),  # Else being fenced is reported outside the logs.
            # A transaction that follows another closely is told to try again. The default wait is 100 ms.
            retry_backoff_ms=2,
            retry_backoff_max_ms=250,
        )
        self._caller = ThreadPoolExecutor(max_workers=1)
        self._producer: Any = Producer(settings)
        self.produce: Callable[..., None] = self._producer.produce
        for name in self.rooms:
            self._producer.list_topics(name, timeout=REQUEST_TIMEOUT)  # Else the first record waits a second.
        self._await(self._producer.init_transactions)

    def begin(self) -> None:
        self._producer.begin_transaction()

    def drain(self) -> None:
        """Waits for as long as Kafka keeps taking what was produced. A commit alone waits only briefly."""
        waiting = len(self._producer) + 1
        while 0 < (left := self._producer.flush(SILENCE)) < waiting:
            waiting = left

    def move_offsets(self, places: list[TopicPartition]) -> None:
        self._await(self._producer.send_offsets_to_transaction, places, self._group)

    def commit(self) -> None:
        self._await(self._producer.commit_transaction)

    def close(self) -> None:
        self._caller.shutdown(wait=False)
        self._producer.purge(blocking=False)

    def _await(self, call: Callable[..., None], *arguments: object) -> None:
        """librdkafka can outstay its own time-out without end. Such a call is left behind, to be fenced."""
        try:
            self._caller.submit(call, *arguments, SILENCE).result(SILENCE + 2)
        except TimeoutError:
            raise timed_out("the transaction got no answer") from None
