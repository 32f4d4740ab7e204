"""A transactional producer that never waits without end."""

import logging
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from typing import Any

from confluent_kafka import KafkaError, KafkaException, Producer, TopicPartition

from leasestream.stream.kafka.access import BROKER_TIMEOUT
from leasestream.stream.kafka.broker import REQUEST_TIMEOUT, Broker, timed_out
from leasestream.stream.kafka.topics import SizeLimit

#: Kafka aborts a transaction that is open for longer, which bounds how long a dead worker holds readers up.
_USUAL_TIMEOUT_MS = 60_000
#: For slow writes, the first of these that the broker allows. By default it allows a quarter of an hour.
_LONG_TIMEOUTS_MS = (900_000, 600_000, 300_000, 120_000, _USUAL_TIMEOUT_MS)
#: librdkafka's limit.
_MAX_SOCKET_TIMEOUT_MS = 300_000
#: Writes count as slow if a transaction's records are still going out after this many seconds.
_SLOW_SECONDS = 20.0
#: With more records than this on their way, a request that follows them could time out behind them.
_FEW_RECORDS = 100


class Transactions:
    """Writes transactions. Making one fences the id's previous holder, and ends its open transaction.

    After any KafkaException a transaction's fate is unknown: close this and make another. If it failed
    because writes are slow, as under a quota, the next one has a long timeout.
    """

    def __init__(
        self,
        broker: Broker,
        transactional_id: str,
        topics: Iterable[str],
        group: str,
        on_progress: Callable[[], None] = lambda: None,
    ) -> None:
        """`group` is the consumer group whose offsets it moves. `on_progress` is called in a long `drain`."""
        self.size_limits = {name: SizeLimit.of(broker, name) for name in topics}
        with closing(broker.consumer(group)) as consumer:
            self._group = consumer.consumer_group_metadata()
        self._broker = broker
        self._on_progress = on_progress
        self._is_long = broker.needs_long_transactions
        self._caller = ThreadPoolExecutor(max_workers=1)
        timeouts: Sequence[int] = _LONG_TIMEOUTS_MS if self._is_long else [_USUAL_TIMEOUT_MS]
        if given := broker.access.options.given.get("transaction.timeout.ms"):
            timeouts = [int(given)]
        for timeout in timeouts:
            try:
                self._start(transactional_id, timeout)
                return
            except KafkaException as error:
                if error.args[0].code() != KafkaError.INVALID_TRANSACTION_TIMEOUT or timeout == timeouts[-1]:
                    raise

    def _start(self, transactional_id: str, timeout_ms: int) -> None:
        settings = self._broker.producer_settings(
            **min(self.size_limits.values(), key=lambda size_limit: size_limit.size).producer_settings(),
            transactional_id=transactional_id,
            transaction_timeout_ms=timeout_ms,
            queue_buffering_max_kbytes=2**31 - 1,
            linger_ms=1,
            logger=logging.getLogger("librdkafka"),  # Else being fenced is reported outside the logs.
            # A transaction that follows another closely is told to try again. The default wait is 100 ms.
            retry_backoff_ms=2,
            retry_backoff_max_ms=250,
        )
        if self._is_long:  # A request that timed out behind a throttle would be sent, and counted, again.
            settings["socket.timeout.ms"] = min(timeout_ms, _MAX_SOCKET_TIMEOUT_MS)
        self._producer: Any = Producer(settings)
        self.produce: Callable[..., None] = self._producer.produce
        for name in self.size_limits:
            self._producer.list_topics(name, timeout=REQUEST_TIMEOUT)  # Else the first record waits a second.
        self._await(self._producer.init_transactions)

    def begin(self) -> None:
        self._producer.begin_transaction()

    def drain(self) -> None:
        """Waits for as long as Kafka keeps taking what was produced, or says that it throttles it."""
        throttle, waiting = self._broker.writes, len(self._producer)
        began = moved_at = time.monotonic()
        while left := self._producer.flush(1.0):
            now = time.monotonic()
            if left < waiting:
                moved_at = now
                self._on_progress()
            waiting = left
            if not self._is_long and (throttle.is_active or moved_at > began + _SLOW_SECONDS):
                self._broker.needs_long_transactions = True
                cause = throttle if throttle.is_active else "Kafka takes records slowly"
                raise timed_out(f"{cause}, so transactions get a longer timeout from now on")
            if now > moved_at + BROKER_TIMEOUT and not throttle.is_active:
                raise timed_out("the transaction's records got no answer")

    def move_offsets(self, partitions: list[TopicPartition]) -> None:
        if self._is_long or len(self._producer) > _FEW_RECORDS:  # It shares a connection with the records.
            self.drain()
        self._await(self._producer.send_offsets_to_transaction, partitions, self._group)

    def commit(self) -> None:
        self.drain()
        self._await(self._producer.commit_transaction)

    def close(self) -> None:
        self._caller.shutdown(wait=False)
        self._producer.purge(blocking=False)

    def _await(self, call: Callable[..., None], *arguments: object) -> None:
        """Makes a call with a deadline, since librdkafka can hang. One that does is left to be fenced."""
        throttle = self._broker.writes
        seconds = BROKER_TIMEOUT + throttle.seconds_left()
        try:
            self._caller.submit(call, *arguments, seconds).result(seconds + 2)
        except (KafkaException, TimeoutError) as error:
            with suppress(KafkaException):
                self._producer.poll(0)  # Reports any throttle.
            self._broker.needs_long_transactions |= throttle.is_active
            if isinstance(error, TimeoutError):
                raise timed_out("the transaction got no answer") from None
            raise
