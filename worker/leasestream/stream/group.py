"""A group of workers: finding its charter, founding it, and refusing settings that go against it."""

import hashlib
import logging
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property

from leasestream.model.catalog import Catalog, Region
from leasestream.model.errors import StateError
from leasestream.model.events import CatalogChange
from leasestream.model.names import Names
from leasestream.stream import archive
from leasestream.stream.broker import Broker, Topic
from leasestream.stream.history import History, past_is_lost
from leasestream.stream.input_log import InputLog
from leasestream.stream.marker import Charter
from leasestream.stream.settings import WorkerSettings
from leasestream.stream.store import Store
from leasestream.stream.topics import DEAD_LETTER_CONFIG, INPUT_CONFIG, ensure_topics, keeps_everything

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Group:
    broker: Broker
    store: Store
    charter: Charter
    #: The catalog with which the log begins, as `archive.encode_catalog` writes it.
    encoded_catalog: bytes
    history: History

    @cached_property
    def catalog(self) -> Catalog:
        return Catalog.model_validate_json(self.encoded_catalog)

    def input_topic(self) -> Topic:
        """The input topic as it is now. Raises StateError if the stored offsets are not about it."""
        name = self.charter.topics.input
        topic = self.broker.expected_topic(name)
        if topic is None or topic.id != self.charter.input_topic_id:
            raise StateError(
                f"the topic {name} that group {self.charter.group!r} has been reading is gone: it was "
                "deleted, or this is another Kafka cluster; check --kafka, or start a new --group"
            )
        return topic

    def confirm(self, other: Charter) -> None:
        if not self.charter.agrees_with(other):
            raise StateError(
                f"Redis and Kafka hold the state of two different groups named {self.charter.group!r}; "
                "check --kafka and --redis, or start a new --group"
            )

    def current_regions(self) -> dict[str, Region]:
        """Each region's catalog once every change now on the input topic has been applied."""
        saved = (self.store.partition(home).marker() for home in range(self.charter.homes))
        starts = {marker.partition: marker.offset for marker in saved if marker}
        regions = dict(self.catalog.regions)
        regions |= {summary.region: summary.catalog for summary in self.store.summaries(self.charter)}
        markers = self.broker.markers(self.charter.group, self.input_topic())
        starts |= {p: marker.offset for p, marker in markers.items() if p >= self.charter.homes}
        for event in InputLog(self.broker, self.charter, markers).events(starts):
            if isinstance(event, CatalogChange):
                regions[Names(regions).match(event.region) or event.region] = event.catalog
        return regions

    def changes_towards(self, catalog: Catalog) -> dict[str, Region]:
        """The regions that `catalog` changes or adds, and with no facilities those that it leaves out."""
        current = self.current_regions()
        names = Names(current)
        wanted = {names.match(name) or name: region for name, region in catalog.regions.items()}
        for name, region in current.items():
            if name not in wanted and region.facilities:
                wanted[name] = region.model_copy(update={"facilities": {}, "held_leases": []})
        return {name: region for name, region in wanted.items() if region != current.get(name)}


def find_charter(broker: Broker, name: str, store: Store | None = None) -> Charter | None:
    markers = broker.markers(name)
    if markers:
        return markers[min(markers)].charter
    return store.charter() if store else None


def existing_charter(broker: Broker, name: str, store: Store | None = None) -> Charter:
    if charter := find_charter(broker, name, store):
        return charter
    raise StateError(f"no worker of group {name!r} has run on this Kafka; check --group, or start a worker")


def first_catalog(broker: Broker, charter: Charter, *at_hand: bytes | None) -> bytes:
    for encoded in at_hand:
        if encoded and archive.fingerprint(encoded) == charter.catalog:
            return encoded
    if encoded := archive.retrieve(broker, charter.group, charter.topics, charter.catalog):
        return encoded
    raise StateError(
        f"the catalog with which group {charter.group!r} began is neither in Redis nor in topic "
        f"{charter.topics.catalogs}; start a worker with that first catalog file"
    )


def open_group(broker: Broker, store: Store) -> Group:
    """A group that has run before."""
    charter = existing_charter(broker, store.group, store)
    history = History(broker, charter.group, charter.topics)
    return Group(broker, store, charter, first_catalog(broker, charter, store.catalog()), history)


def join_group(broker: Broker, store: Store, settings: WorkerSettings) -> Group:
    """The worker's group, founded if it is new. Raises StateError if the settings go against its charter."""
    topics = settings.topics
    encoded = archive.encode_catalog(settings.catalog)
    history = History(broker, settings.group, topics)
    if charter := find_charter(broker, settings.group, store):
        _check_settings(charter, settings)
    configs = {topics.input: INPUT_CONFIG, topics.output: {}, topics.dead_letters: DEAD_LETTER_CONFIG}
    source, output, _ = ensure_topics(broker, configs, settings.partitions)
    if charter is None:
        past = history.markers()
        # A worker that started together with this one may have founded the group, and published, meanwhile.
        charter = find_charter(broker, settings.group, store)
        if charter is None and past:
            raise past_is_lost(past[min(past)])
        if charter is None:
            archive.archive(broker, topics, encoded)
            charter = store.register(_draw_up(settings, source, output, encoded), encoded)
        _check_settings(charter, settings)
    group = Group(broker, store, charter, first_catalog(broker, charter, encoded, store.catalog()), history)
    group.input_topic()
    if output.partitions < charter.outlets:
        raise StateError(
            f"topic {output.name} has {output.partitions} partitions, and group {charter.group!r} writes to "
            f"{charter.outlets}; add partitions to it"
        )
    if group.encoded_catalog != encoded:
        _check_catalog(group, settings.catalog)
    elif _has_changed(group):
        log.warning("the catalog file is out of date: the changes on the input topic stay in force")
    if not keeps_everything(broker, topics.input):
        log.warning("the input topic lets records expire, and without them lost state cannot be rebuilt")
    return group


def _draw_up(settings: WorkerSettings, source: Topic, output: Topic, catalog: bytes) -> Charter:
    return Charter(
        group=settings.group,
        mark=hashlib.sha256(f"{source.id} {output.id} {settings.group}".encode()).hexdigest()[:16],
        topics=settings.topics,
        input_topic_id=source.id,
        homes=source.partitions,
        outlets=output.partitions,
        policy=settings.policy,
        seed=settings.seed,
        catalog=archive.fingerprint(catalog),
        founded=datetime.now(UTC),
    )


def _check_settings(charter: Charter, settings: WorkerSettings) -> None:
    pairs = {
        "--policy": (charter.policy, settings.policy),
        "--seed": (charter.seed, settings.seed),
        "--input-topic": (charter.topics.input, settings.topics.input),
        "--output-topic": (charter.topics.output, settings.topics.output),
        "--dead-letter-topic": (charter.topics.dead_letters, settings.topics.dead_letters),
    }
    if wrong := [f"{flag} {then} (not {now})" for flag, (then, now) in pairs.items() if then != now]:
        raise StateError(
            f"group {charter.group!r} has made its decisions with {', '.join(wrong)}; start it as before, or "
            "start a new --group with its own --output-topic, which decides the whole log afresh"
        )


def _check_catalog(group: Group, catalog: Catalog) -> None:
    if differing := list(group.changes_towards(catalog)):
        listed = ", ".join(map(repr, differing[:5])) + (" and more" if differing[5:] else "")
        raise StateError(
            f"the catalog differs from the one that group {group.charter.group!r} works with, in {listed}; "
            "start with the earlier file, or first publish the change: leasestream change-catalog --catalog "
            "FILE"
        )


def _has_changed(group: Group) -> bool:
    with suppress(StateError):  # The region's owner will report it, with the remedy.
        summaries = group.store.summaries(group.charter)
        return any(summary.catalog != group.catalog.regions.get(summary.region) for summary in summaries)
    return False
