"""Asking Kafka about its brokers, topics and offsets.

A client that has met a hung or vanished broker may wait for it for ever, where a new one would not. So a
client that fails is replaced, and each new client starts from the brokers that were last seen alive.
"""

import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

from confluent_kafka import (
    Consumer,
    IsolationLevel,
    KafkaError,
    KafkaException,
    TopicCollection,
    TopicPartition,
    Uuid,
)
from confluent_kafka.admin import AdminClient, OffsetSpec

from leasestream.stream.errors import ServiceError
from leasestream.stream.kafka.access import BROKER_TIMEOUT, KafkaAccess
from leasestream.stream.kafka.quota import Throttle

#: Seconds for one small request, and for trying it again and again.
REQUEST_TIMEOUT = 5.0
RETRY_TIMEOUT = 30.0
_SPREAD_SECONDS = 5.0
#: Asked about when only the brokers are wanted. A request that names no topic would list them all.
_ANY_TOPIC = "__consumer_offsets"
#: What a broker gives for every topic if it has no topic ids.
_NO_ID = str(Uuid(0, 0))
_CODEC_REFUSALS = {KafkaError.UNSUPPORTED_COMPRESSION_TYPE, KafkaError.UNSUPPORTED_FOR_MESSAGE_FORMAT}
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
    *_CODEC_REFUSALS,
}

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Topic:
    name: str
    id: str
    partitions: int
    replicas: int
    #: False while some replica is out of sync, as when a broker is down.
    is_in_sync: bool = field(default=True, compare=False)

    @property
    def has_id(self) -> bool:
        """Whether the broker has topic ids. Without them, a topic made anew looks like the old one."""
        return self.id != _NO_ID


class Broker:
    """A thread-safe handle on the Kafka cluster. Its methods raise KafkaException when Kafka fails."""

    def __init__(self, access: KafkaAccess) -> None:
        self.access = access
        #: The brokers' addresses, and the id of one, as of the last `refresh_brokers`.
        self.live = access.servers
        self.any_id = 0
        self.reads = Throttle("reads", "consumer_byte_rate")
        self.writes = Throttle("writes", "producer_byte_rate")
        #: Set for good once a transaction's records have gone out too slowly for the usual timeout.
        self.needs_long_transactions = False
        self._errors: dict[int, str] = {}
        self.admin = self._new_admin()

    def _new_admin(self) -> AdminClient:
        errors = self._errors

        def note(error: KafkaError) -> None:
            errors[error.code()] = error.str()

        callbacks: dict[str, Any] = {"error_cb": note}
        return AdminClient(self.access.for_librdkafka() | callbacks)

    def client_settings(self, **own: Any) -> dict[str, Any]:
        return self.access.for_librdkafka(bootstrap_servers=",".join(self.live), **own)

    def producer_settings(self, **own: Any) -> dict[str, Any]:
        """The settings of a producer that reports throttles to `writes` whenever it is polled or flushed."""
        writes = self.writes
        settings = self.client_settings(compression_type=self.access.compression, **own)
        return settings | {"throttle_cb": lambda event: writes.note(event.throttle_time)}

    def wait_for_answer(self) -> None:
        """Waits until Kafka answers. Raises ServiceError on refused credentials, or after a timeout."""
        where = f"Kafka at {self.access.address}"
        started = time.monotonic()
        while (waited := time.monotonic() - started) < BROKER_TIMEOUT:
            seconds = max(1, min(waited, BROKER_TIMEOUT - waited))  # Short at first, to show a refusal soon.
            with suppress(KafkaException):
                return self._note_brokers(self.admin.list_topics(_ANY_TOPIC, seconds))
            self.admin.poll(0.1)
            if refusal := self._errors.get(KafkaError._AUTHENTICATION):
                secret = "the token" if self.access.tokens else "--kafka-username, --kafka-password"
                raise ServiceError(
                    f"{where} refused the authentication; check {secret} and --kafka-sasl-mechanism "
                    f"({refusal})"
                )
            if refusal := self._errors.get(KafkaError._SSL):
                raise ServiceError(f"{where} failed the TLS handshake; check --kafka-ca-file ({refusal})")
        cause = self._errors.get(KafkaError._TRANSPORT, f"no answer in {BROKER_TIMEOUT:.0f} s")
        raise ServiceError(
            f"{where} cannot be reached; check that it runs, and whether it needs TLS, a client "
            f"certificate or SASL ({cause})"
        )

    @contextmanager
    def _asking(self) -> Iterator[AdminClient]:
        """Lends the admin client, and replaces it if it fails."""
        admin = self.admin
        try:
            yield admin
        except (KafkaException, TimeoutError) as caught:
            error = caught if isinstance(caught, KafkaException) else timed_out("a request got no answer")
            if error.args[0].code() < 0 and self.admin is admin:  # The client's own errors are negative.
                self.admin = self._new_admin()
            raise error from None

    def ask(self, request: Callable[[AdminClient], Mapping[Any, Future[Any]]]) -> dict[Any, Any]:
        """Makes one request with the admin client, and waits for its results."""
        with self._asking() as admin:
            return {key: answer.result(2 * RETRY_TIMEOUT) for key, answer in request(admin).items()}

    def refresh_brokers(self, topic: str) -> None:
        """Learns which brokers are alive. `topic` need not exist: it spares Kafka from listing all."""
        # Not `describe_cluster`: librdkafka's aborts the process if the answer lists no broker.
        with self._asking() as admin:
            self._note_brokers(admin.list_topics(topic, REQUEST_TIMEOUT))

    def _note_brokers(self, cluster: Any) -> None:
        if not cluster.brokers:
            self.admin = self._new_admin()  # The old one has now forgotten them all.
            raise KafkaException(KafkaError(KafkaError._ALL_BROKERS_DOWN, "Kafka lists no broker in service"))
        nodes = cluster.brokers.values()
        hosts = ((f"[{node.host}]" if ":" in node.host else node.host, node.port) for node in nodes)
        self.live = [f"{host}:{port}" for host, port in hosts]
        self.any_id = min(cluster.brokers)

    def topic(self, name: str) -> Topic | None:
        wanted = TopicCollection([name])
        try:
            found = self.ask(lambda admin: admin.describe_topics(wanted, request_timeout=REQUEST_TIMEOUT))
        except KafkaException as error:
            if error.args[0].code() == KafkaError.UNKNOWN_TOPIC_OR_PART:
                return None
            if error.args[0].code() == KafkaError.TOPIC_AUTHORIZATION_FAILED:
                raise ServiceError(
                    f"Kafka at {self.access.address} does not let this user see topic {name}; "
                    "create it if it is missing, and grant access to it"
                ) from None
            raise
        partitions = found[name].partitions
        replicas = min(len(it.replicas) for it in partitions)
        is_in_sync = all(len(it.isr) == len(it.replicas) for it in partitions)
        return Topic(name, str(found[name].topic_id), len(partitions), replicas, is_in_sync)

    def expected_topic(self, name: str) -> Topic | None:
        """Looks up a topic, allowing for the moment that a new one takes to reach every broker."""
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
        """Each partition's end offset; with `committed`, that of its first open transaction, if any."""
        level = IsolationLevel.READ_COMMITTED if committed else IsolationLevel.READ_UNCOMMITTED
        return self._offsets(topic, OffsetSpec.latest(), level)

    def _offsets(self, topic: Topic, which: Any, level: IsolationLevel) -> dict[int, int]:
        wanted = {TopicPartition(topic.name, partition): which for partition in range(topic.partitions)}

        def request(admin: AdminClient) -> Any:
            return admin.list_offsets(wanted, isolation_level=level, request_timeout=REQUEST_TIMEOUT)

        return {at.partition: found.offset for at, found in with_retries(lambda: self.ask(request)).items()}

    def committed(self, group: str, tps: list[TopicPartition], *, stable: bool) -> list[TopicPartition]:
        """A consumer group's offsets. With `stable`, once no transaction is about to move them."""

        # Not through the admin client: librdkafka's crashes the process if the coordinator has just moved.
        def ask() -> list[TopicPartition]:
            with closing(self.consumer(group, stable=stable)) as consumer:
                answers = consumer.committed(tps, REQUEST_TIMEOUT)
            for tp in answers:
                if tp.error:
                    raise KafkaException(tp.error)
            return answers

        return with_retries(ask) if tps else []

    def consumer(self, group: str, *, stable: bool = True) -> Consumer:
        """Makes a consumer for a group's offsets alone. It joins no group, and reads no record."""
        isolation = "read_committed" if stable else "read_uncommitted"
        return Consumer(
            self.client_settings(group_id=group, isolation_level=isolation, enable_auto_commit=False)
        )


def is_refusal(error: KafkaException) -> bool:
    return error.args[0].code() in _REFUSALS


def describe_error(error: KafkaError) -> str:
    """Words an error as Kafka does, and names the flag that mends it if the codec is at fault."""
    advice = "; choose a --kafka-compression that the broker takes, such as gzip or none"
    return error.str() + (advice if error.code() in _CODEC_REFUSALS else "")


def timed_out(what: str) -> KafkaException:
    return KafkaException(KafkaError(KafkaError._TIMED_OUT, what))


def with_retries(ask: Callable[[], Answer]) -> Answer:
    """Retries `ask` until a timeout, since the client does not always wait for a leader or coordinator."""
    deadline = time.monotonic() + RETRY_TIMEOUT
    while True:
        try:
            return ask()
        except KafkaException as error:
            if is_refusal(error) or time.monotonic() > deadline:
                raise
        time.sleep(0.05)


@contextmanager
def connect_kafka(access: KafkaAccess) -> Iterator[Broker]:
    """Connects to Kafka. A failure of Kafka inside the block becomes a ServiceError."""
    if access.tokens:
        access.tokens.current()  # librdkafka would not say why there is none.
    try:
        broker = Broker(access)
        broker.wait_for_answer()
        yield broker
    except KafkaException as error:
        raise ServiceError(f"Kafka at {access.address} failed: {describe_error(error.args[0])}") from None
