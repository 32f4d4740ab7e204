"""A group of workers that has been founded, and the places where its past is kept."""

from dataclasses import dataclass
from functools import cached_property

from leasestream.files.logs.options import ReadOptions
from leasestream.model.catalog import Catalog
from leasestream.model.errors import StateError
from leasestream.stream.kafka.broker import Broker, Topic
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.kafka.topic_checks import TopicChecks
from leasestream.stream.settings import state_topic_name
from leasestream.stream.state.first_catalog import first_catalog
from leasestream.stream.state.marker import Charter, Marker
from leasestream.stream.state.offsets import committed_markers
from leasestream.stream.state.redis_store import Store
from leasestream.stream.state.snapshots import Snapshots


@dataclass(frozen=True)
class Group:
    broker: Broker
    store: Store
    charter: Charter
    #: The catalog with which the log begins, as `encode_catalog` writes it.
    encoded_catalog: bytes
    #: The id of the input topic, and of the state topic if there was one, when this process began.
    topic_ids: dict[str, str]
    topic_checks: TopicChecks
    #: The operator's word that Redis is up to date, for when Kafka cannot tell.
    trusts_redis: bool = False
    #: How a worker reads the input topic. The other commands leave it unset.
    reading: ReadOptions | None = None

    @cached_property
    def catalog(self) -> Catalog:
        return Catalog.model_validate_json(self.encoded_catalog)

    def input_topic(self) -> Topic:
        return self._same_topic(self.charter.topics.input)

    def state_topic(self) -> Topic:
        return self._same_topic(state_topic_name(self.charter.group))

    def _same_topic(self, name: str) -> Topic:
        """The topic as it is now. Raises StateError if another has taken its name, and so its offsets."""
        topic = self.broker.expected_topic(name)
        if topic is None or topic.id != self.topic_ids.get(name):
            raise StateError(
                f"the topic {name} of group {self.charter.group!r} is gone: it was deleted, or this is "
                "another Kafka cluster; start again, and the worker checks whether it can go on"
            )
        return topic

    def confirm(self, other: Charter) -> None:
        if not self.charter.agrees_with(other):
            raise StateError(
                f"Redis and Kafka hold the state of two different groups named {self.charter.group!r}; "
                "check --kafka and --redis, or give this one an empty Redis database"
            )


def snapshots_of(broker: Broker, group: str) -> Snapshots | None:
    """None for a group that is new, or that only a release of format 1 has run."""
    topic = broker.topic(state_topic_name(group))
    return Snapshots(Reader(broker), topic, group) if topic else None


def find_charter(broker: Broker, name: str, store: Store | None = None) -> Charter | None:
    if markers := committed_markers(broker, name):
        return markers[min(markers)].charter
    snapshots = snapshots_of(broker, name)
    return (snapshots.any_charter() if snapshots else None) or (store.charter() if store else None)


def existing_charter(broker: Broker, name: str, store: Store | None = None) -> Charter:
    if charter := find_charter(broker, name, store):
        return charter
    raise StateError(f"no worker of group {name!r} has run on this Kafka; check --group, or start a worker")


def current_markers(broker: Broker, charter: Charter) -> dict[int, Marker]:
    """Each partition's marker, perhaps a commit behind."""
    topic = broker.existing_topic(charter.topics.input)
    markers = committed_markers(broker, charter.group, topic)
    if len(markers) < topic.partitions and (snapshots := snapshots_of(broker, charter.group)):
        kept = (snapshots.marker(charter, p) for p in range(topic.partitions) if p not in markers)
        markers |= {marker.partition: marker for marker in kept if marker}
    return markers


def open_group(broker: Broker, store: Store) -> Group:
    """A group that has run before."""
    charter = existing_charter(broker, store.group, store)
    topics = broker.existing_topic(charter.topics.input), broker.topic(state_topic_name(charter.group))
    ids = {topic.name: topic.id for topic in topics if topic}
    checks = TopicChecks(broker, charter.group, charter.topics)
    return Group(broker, store, charter, first_catalog(broker, charter, store.catalog()), ids, checks)
