"""Asking Kafka: topics, offsets, markers, and reading a topic as it stands."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    IsolationLevel,
    KafkaError,
    KafkaException,
    Message,
    TopicCollection,
    TopicPartition,
)
from confluent_kafka.admin import AdminClient, OffsetSpec

from leasestream.stream.errors import ServiceError
from leasestream.stream.marker import Marker
from leasestream.stream.settings import KafkaAccess

#: How long any one request may take, and how long Kafka has to answer at the start, in seconds.
TIMEOUT = 30.0
_CONNECT_TIMEOUT = 10.0
_SPREAD_SECONDS = 5.0
#: Waiting will not mend these.
_REFUSALS = {
    KafkaError.TOPIC_AUTHORIZATION_FAILED,
    KafkaError.GROUP_AUTHORIZATION_FAILED,
    KafkaError.CLUSTER_AUTHORIZATION_FAILED,
    KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED,
    KafkaError.INVALID_TRANSACTION_TIMEOUT,
    KafkaError.INVALID_RECORD,
    KafkaError.INVALID_TIMESTAMP,
    KafkaError.MSG_SIZE_TOO_LARGE,
    KafkaError.OFFSET_METADATA_TOO_LARGE,
}

Answer = TypeVar("Answer")


def marker_group(group: str) -> str:
    """The consumer group whose offsets are the markers. It has no members."""
    return f"{group}.published"


@dataclass(frozen=True)
class Topic:
    name: str
    id: str
    partitions: int


class Broker:
    """Safe to share between threads. Its methods raise KafkaException when Kafka fails."""

    def __init__(self, access: KafkaAccess) -> None:
        self.access = access
        self._complaints: dict[int, str] = {}
        settings = access.for_librdkafka()
        settings["error_cb"] = self._note
        self.admin = AdminClient(settings)

    def _note(self, error: KafkaError) -> None:
        self._complaints[error.code()] = error.str()

    def wait_for_answer(self) -> None:
        """Raises ServiceError: at once for refused credentials, and after a short wait for silence."""
        where = f"Kafka at {self.access.address}"
        answer = self.admin.describe_cluster(request_timeout=_CONNECT_TIMEOUT)
        while not answer.done():
            self.admin.poll(0.02)
            if refusal := self._complaints.get(KafkaError._AUTHENTICATION):
                raise ServiceError(
                    f"{where} refused the authentication; check --kafka-username, --kafka-password and "
                    f"--kafka-sasl-mechanism ({refusal})"
                )
            if refusal := self._complaints.get(KafkaError._SSL):
                raise ServiceError(f"{where} failed the TLS handshake; check --kafka-ca-file ({refusal})")
        if answer.exception():
            cause = self._complaints.get(KafkaError._TRANSPORT, f"no answer in {_CONNECT_TIMEOUT:.0f} s")
            raise ServiceError(
                f"{where} cannot be reached; check that it runs, and whether it needs TLS, a client "
                f"certificate or SASL ({cause})"
            )

    def topic(self, name: str) -> Topic | None:
        try:
            answers = self.admin.describe_topics(TopicCollection([name]), request_timeout=TIMEOUT)
            found = answers[name].result()
        except KafkaException as error:
            if error.args[0].code() == KafkaError.UNKNOWN_TOPIC_OR_PART:
                return None
            if error.args[0].code() == KafkaError.TOPIC_AUTHORIZATION_FAILED:
                raise ServiceError(
                    f"Kafka at {self.access.address} does not let this user see topic {name}; "
                    "create it if it is missing, and grant access to it"
                ) from None
            raise
        return Topic(name, str(found.topic_id), len(found.partitions))

    def expected_topic(self, name: str) -> Topic | None:
        """Allows for the moment that a new topic takes to reach every broker."""
        deadline = time.monotonic() + _SPREAD_SECONDS
        while (topic := self.topic(name)) is None and time.monotonic() < deadline:
            time.sleep(0.05)
        return topic

    def existing_topic(self, name: str) -> Topic:
        if topic := self.expected_topic(name):
            return topic
        raise ServiceError(f"Kafka at {self.access.address} has no topic {name}; check the name")

    def starts(self, topic: Topic) -> dict[int, int]:
        return self._offsets(topic, OffsetSpec.earliest(), IsolationLevel.READ_UNCOMMITTED)

    def ends(self, topic: Topic, *, committed: bool = False) -> dict[int, int]:
        """Past the last record; with `committed`, only as far as the first transaction that is still open."""
        level = IsolationLevel.READ_COMMITTED if committed else IsolationLevel.READ_UNCOMMITTED
        return self._offsets(topic, OffsetSpec.latest(), level)

    def _offsets(self, topic: Topic, which: Any, level: IsolationLevel) -> dict[int, int]:
        wanted = {TopicPartition(topic.name, partition): which for partition in range(topic.partitions)}

        def ask() -> dict[int, int]:
            answers = self.admin.list_offsets(wanted, isolation_level=level, request_timeout=TIMEOUT)
            return {place.partition: answer.result().offset for place, answer in answers.items()}

        return with_patience(ask)

    def markers(self, group: str, topic: Topic | None = None) -> dict[int, Marker]:
        """Each partition's marker, perhaps a commit behind. With no topic given, all are looked under."""
        if topic:
            counts = {topic.name: topic.partitions}
        else:
            topics = self.admin.list_topics(timeout=TIMEOUT).topics
            counts = {name: len(found.partitions) for name, found in topics.items()}
        places = [
            TopicPartition(name, partition) for name, count in counts.items() for partition in range(count)
        ]
        return self._markers(group, places, "read_uncommitted") if places else {}

    def settled_marker(self, group: str, topic: str, partition: int) -> Marker | None:
        """One partition's marker, once no transaction is about to move it."""
        return self._markers(group, [TopicPartition(topic, partition)], "read_committed").get(partition)

    def _markers(self, group: str, places: list[TopicPartition], isolation: str) -> dict[int, Marker]:
        # Not through the admin client: librdkafka's crashes the process if the coordinator has just moved.
        def ask() -> list[TopicPartition]:
            answers = consumer.committed(places, TIMEOUT)
            for place in answers:
                if place.error:
                    raise KafkaException(place.error)
            return answers

        with closing(self.consumer(group, isolation)) as consumer:
            answers = with_patience(ask)
        where = f"a marker in consumer group {marker_group(group)!r}"
        # An offset that was reset by hand has no metadata, and says nothing of the output.
        return {place.partition: Marker.decode(place.metadata, where) for place in answers if place.metadata}

    def consumer(self, group: str, isolation: str = "read_committed") -> Consumer:
        """A reader that joins no group and commits nothing."""
        return Consumer(
            {
                **self.access.for_librdkafka(),
                "group.id": marker_group(group),
                "isolation.level": isolation,
                "enable.auto.commit": False,
                "enable.partition.eof": True,
                "auto.offset.reset": "earliest",
                "fetch.wait.max.ms": 100,
                "fetch.queue.backoff.ms": 10,
            }
        )

    def read(self, group: str, topic: Topic, starts: Mapping[int, int] | None = None) -> Iterator[Message]:
        """What is committed now, from `starts` or the beginning. Each partition comes in its own order."""
        starts = starts or {}
        ends = {p: end for p, end in self.ends(topic, committed=True).items() if end > starts.get(p, 0)}
        if not ends:
            return
        with closing(self.consumer(group)) as consumer:
            consumer.assign([TopicPartition(topic.name, p, starts.get(p, OFFSET_BEGINNING)) for p in ends])
            while ends:
                for message in _next_messages(consumer):
                    partition, offset = place_of(message)
                    if message.error() or offset >= ends.get(partition, 0):
                        ends.pop(partition, None)
                    else:
                        yield message

    def follow(self, group: str, topic: Topic, starts: Mapping[int, int]) -> Iterator[Message]:
        """As `read`, but it never ends, and takes in partitions as they are added."""
        with closing(self.consumer(group)) as consumer:
            assigned = 0
            while True:
                added = range(assigned, topic.partitions)
                consumer.incremental_assign(
                    [TopicPartition(topic.name, p, starts.get(p, OFFSET_BEGINNING)) for p in added]
                )
                assigned, look_again = topic.partitions, time.monotonic() + _CONNECT_TIMEOUT
                while time.monotonic() < look_again:
                    yield from (each for each in consumer.consume(2000, timeout=0.1) if not each.error())
                with suppress(KafkaException):
                    topic = self.existing_topic(topic.name)


def is_refusal(error: KafkaException) -> bool:
    return error.args[0].code() in _REFUSALS


def with_patience(ask: Callable[[], Answer]) -> Answer:
    """The client does not always wait for a leader or a coordinator that is about to serve."""
    deadline = time.monotonic() + TIMEOUT
    while True:
        try:
            return ask()
        except KafkaException as error:
            if is_refusal(error) or time.monotonic() > deadline:
                raise
        time.sleep(0.05)


def place_of(message: Message) -> tuple[int, int]:
    return message.partition() or 0, message.offset() or 0


def _next_messages(consumer: Consumer) -> list[Message]:
    deadline = time.monotonic() + TIMEOUT
    while not (messages := consumer.consume(2000, timeout=0.05)):
        if time.monotonic() > deadline:
            raise KafkaException(KafkaError(KafkaError._TIMED_OUT, "no records came"))
    for message in messages:
        if (error := message.error()) and error.code() != KafkaError._PARTITION_EOF:
            raise KafkaException(error)
    return messages


@contextmanager
def connect_kafka(access: KafkaAccess) -> Iterator[Broker]:
    """A broker that has answered. A failure of Kafka inside the block becomes a ServiceError."""
    try:
        broker = Broker(access)
        broker.wait_for_answer()
        yield broker
    except KafkaException as error:
        raise ServiceError(f"Kafka at {access.address} failed: {error.args[0].str()}") from None
