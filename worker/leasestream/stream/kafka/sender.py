"""Writing to a topic from outside a partition's transaction."""

from types import TracebackType
from typing import Self

from confluent_kafka import KafkaError, Message, Producer

from leasestream.model.errors import EventError
from leasestream.stream.errors import ServiceError
from leasestream.stream.kafka.broker import RETRY_TIMEOUT, Broker, Topic, describe_error
from leasestream.stream.kafka.records import Headers
from leasestream.stream.kafka.routing import GROUP_HEADER, home_partition
from leasestream.stream.kafka.topics import SizeLimit

#: `send` waits for Kafka after this many bytes, so that under a quota no message times out in the queue.
_FLUSH_BYTES = 1024 * 1024


class Sender:
    """A producer that sends in order, and almost always once. Leaving its `with` block flushes it.

    With a group's `mark`, what it sends is for that group alone.
    """

    def __init__(
        self,
        broker: Broker,
        topic: Topic,
        home_partitions: int | None = None,
        mark: str | None = None,
        linger_ms: int = 5,
    ) -> None:
        self.size_limit = SizeLimit.of(broker, topic.name)
        self.sent = self._unflushed_bytes = 0
        self._address = broker.access.address
        self._topic = topic.name
        self._home_partitions = home_partitions or topic.partitions
        self._headers: Headers = [(GROUP_HEADER, mark.encode())] if mark else []
        self._failures: list[KafkaError] = []
        settings = broker.producer_settings(
            **self.size_limit.producer_settings(),
            linger_ms=linger_ms,
            enable_idempotence=True,
            enable_gapless_guarantee=True,
            message_timeout_ms=int(2 * RETRY_TIMEOUT * 1000),
            queue_buffering_max_kbytes=65_536,
        )
        self._producer = Producer(settings | {"on_delivery": self._note})
        self._producer.list_topics(topic.name, timeout=RETRY_TIMEOUT)  # Else the first record waits a second.

    def check_size(self, value: bytes | None) -> None:
        if value and not self.size_limit.fits(value):
            raise EventError(
                "too_large",
                f"a message of {len(value):,} bytes does not fit topic {self._topic} even when compressed; "
                "raise the topic's max.message.bytes",
            )

    def send(self, value: bytes | None, key: str | None) -> None:
        """Sends to the home partition of the region that `key` names. Raises EventError if too large."""
        while not self.try_to_send(value, key, []):
            self.check(0.05)
        self._unflushed_bytes += len(value or b"")
        if self._unflushed_bytes >= _FLUSH_BYTES:
            self._flush()

    def try_to_send(self, value: bytes | None, key: str | None, headers: Headers) -> bool:
        """Sends as `send` does, but never waits. Returns False if too much is still on its way."""
        self.check_size(value)
        partition = home_partition(key or "", self._home_partitions)
        try:
            self._producer.produce(self._topic, value, key, partition, headers=[*self._headers, *headers])
        except BufferError:
            return False
        self.sent += 1
        return True

    def _note(self, error: KafkaError | None, _message: Message) -> None:
        if error:
            self._failures.append(error)

    def check(self, seconds: float = 0) -> None:
        """Raises ServiceError if Kafka has failed to take something."""
        self._producer.poll(seconds)
        if self._failures:
            raise ServiceError(
                f"Kafka at {self._address} did not take all that was sent to {self._topic}: "
                f"{describe_error(self._failures[0])}"
            )

    def _flush(self) -> None:
        while self._producer.flush(0.2):
            self.check()
        self.check()
        self._unflushed_bytes = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, _error: BaseException | None, _trace: TracebackType | None
    ) -> None:
        if kind is None or issubclass(kind, Exception):
            self._flush()
