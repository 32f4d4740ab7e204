"""A bootstrapped group of workers, and where its state is kept."""

from dataclasses import dataclass
from functools import cached_property

from leasestream.files.logs.options import ReadOptions
from leasestream.model.catalog import Catalog
from leasestream.model.errors import StateError
from leasestream.stream.kafka.broker import Broker, Topic
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.kafka.topic_checks import TopicChecks
from leasestream.stream.settings import state_topic_name
from leasestream.stream.state.checkpoint import Checkpoint, GroupConfig
from leasestream.stream.state.first_catalog import first_catalog
from leasestream.stream.state.offsets import committed_checkpoints
from leasestream.stream.state.redis_store import Store
from leasestream.stream.state.snapshots import Snapshots


@dataclass(frozen=True)
class Group:
    broker: Broker
    store: Store
    config: GroupConfig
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
        return self._same_topic(self.config.topics.input)

    def state_topic(self) -> Topic:
        return self._same_topic(state_topic_name(self.config.group))

    def _same_topic(self, name: str) -> Topic:
        """The topic as it is now. Raises StateError if another has taken its name, and so its offsets."""
        topic = self.broker.expected_topic(name)
        if topic is None or topic.id != self.topic_ids.get(name):
            raise StateError(
                f"the topic {name} of group {self.config.group!r} is gone: it was deleted, or this is "
                "another Kafka cluster; start again, and the worker checks whether it can go on"
            )
        return topic

    def confirm(self, other: GroupConfig) -> None:
        if not self.config.agrees_with(other):
            raise StateError(
                f"Redis and Kafka hold the state of two different groups named {self.config.group!r}; "
                "check --kafka and --redis, or give this one an empty Redis database"
            )


def snapshots_of(broker: Broker, group: str) -> Snapshots | None:
    """A reader of the group's state topic. None if the group is new, or has run only in format 1."""
    topic = broker.topic(state_topic_name(group))
    return Snapshots(Reader(broker), topic, group) if topic else None


def find_group_config(broker: Broker, name: str, store: Store | None = None) -> GroupConfig | None:
    if checkpoints := committed_checkpoints(broker, name):
        return checkpoints[min(checkpoints)].config
    snapshots = snapshots_of(broker, name)
    return (snapshots.any_config() if snapshots else None) or (store.config() if store else None)


def existing_group_config(broker: Broker, name: str, store: Store | None = None) -> GroupConfig:
    if config := find_group_config(broker, name, store):
        return config
    raise StateError(f"no worker of group {name!r} has run on this Kafka; check --group, or start a worker")


def current_checkpoints(broker: Broker, config: GroupConfig) -> dict[int, Checkpoint]:
    """Each partition's checkpoint, perhaps a commit behind."""
    topic = broker.existing_topic(config.topics.input)
    checkpoints = committed_checkpoints(broker, config.group, topic)
    if len(checkpoints) < topic.partitions and (snapshots := snapshots_of(broker, config.group)):
        kept = (snapshots.checkpoint(config, p) for p in range(topic.partitions) if p not in checkpoints)
        checkpoints |= {checkpoint.partition: checkpoint for checkpoint in kept if checkpoint}
    return checkpoints


def open_group(broker: Broker, store: Store) -> Group:
    """Opens a group that has run before."""
    config = existing_group_config(broker, store.group, store)
    topics = broker.existing_topic(config.topics.input), broker.topic(state_topic_name(config.group))
    ids = {topic.name: topic.id for topic in topics if topic}
    checks = TopicChecks(broker, config.group, config.topics)
    return Group(broker, store, config, first_catalog(broker, config, store.catalog()), ids, checks)
