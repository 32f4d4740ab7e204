"""Exporting a group's state, and bootstrapping a new group on it."""

import base64
import time
from contextlib import closing, suppress
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.state.document import StateDocument
from leasestream.engine.state.formats import Fields, reading_state
from leasestream.files.logs.messages import parse_event
from leasestream.files.logs.objects.topic import MessageReader, message_reader
from leasestream.files.logs.options import ReadOptions
from leasestream.files.logs.reading_file import settings_of, with_settings
from leasestream.model.catalog import Catalog
from leasestream.model.errors import EventError, StateError, UsageError
from leasestream.stream.admin import bootstrap
from leasestream.stream.admin.dead_letters import region_of
from leasestream.stream.kafka import routing
from leasestream.stream.kafka.broker import Broker, Topic
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.kafka.topic_checks import TopicChecks
from leasestream.stream.kafka.transactions import Transactions
from leasestream.stream.partition.decider import OutputBatch
from leasestream.stream.partition.publisher import Publisher
from leasestream.stream.settings import GroupSettings
from leasestream.stream.state import input_position
from leasestream.stream.state.checkpoint import Checkpoint, GroupConfig
from leasestream.stream.state.first_catalog import encode_catalog, first_catalog
from leasestream.stream.state.group import current_checkpoints, find_group_config, snapshots_of
from leasestream.stream.state.offsets import as_offsets, checkpoint_group, committed_checkpoint
from leasestream.stream.state.reading import encode_reading, reading_of
from leasestream.stream.state.snapshots import SnapshotWriter, write_snapshot

ReadFrom = Literal["start", "offsets"]


class ExportSource(BaseModel):
    """The exported group's checkpoints, and what it had left to read."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    checkpoints: list[Checkpoint] = Field(validation_alias="markers", serialization_alias="markers")
    #: What it had written for itself and not yet read, such as forwards, which another group passes over:
    #: each message in base64, with its time of receipt.
    pending: list[tuple[str, int]] = []
    #: How many messages of its producers it had not read.
    unread: int = 0
    #: The settings of its reading file, if it had one.
    reading: dict[str, Any] | None = Field(default=None, exclude_if=lambda it: it is None)

    @classmethod
    def of(cls, state: StateDocument) -> Self | None:
        with reading_state():
            return cls.model_validate(state.source) if state.source else None

    @property
    def config(self) -> GroupConfig:
        return self.checkpoints[0].config

    @property
    def offsets(self) -> dict[int, int]:
        return {checkpoint.partition: checkpoint.offset for checkpoint in self.checkpoints}


def export_state(broker: Broker, config: GroupConfig) -> tuple[StateDocument, ExportSource]:
    """Reads each partition's state as of its latest commit. It writes nothing, and needs no Redis."""
    topic, snapshots = broker.existing_topic(config.topics.input), snapshots_of(broker, config.group)
    checkpoints: list[Checkpoint] = []
    regions: dict[str, Fields] = {}
    for partition, newest in sorted(current_checkpoints(broker, config).items()):
        checkpoint, fields = snapshots.load(config, partition) if snapshots else (None, {})
        if checkpoint is None or checkpoint.version < newest.version:
            raise StateError(
                f"{newest} has no current snapshot; run a worker of this release until it is ready, and "
                "export again"
            )
        checkpoints.append(checkpoint)
        regions |= fields
    if not checkpoints:
        raise StateError(f"group {config.group!r} has stored nothing in Kafka yet; start a worker")
    source = ExportSource(checkpoints=checkpoints)
    own, now = config.mark.encode(), time.time_ns() // 1_000_000
    if reading := reading_of(broker, config):
        source.reading = settings_of(reading)
    if input_position.is_same_topic(Reader(broker), topic, checkpoints):
        read = message_reader(reading)
        for record in Reader(broker).read(topic, source.offsets):
            mark = dict(record.headers).get(routing.GROUP_HEADER)
            if mark == own and record.value:
                message = _as_read(record.value, read) if reading else record.value
                source.pending.append((base64.b64encode(message).decode(), routing.received(record, now)))
            source.unread += mark is None
    catalog = Catalog.model_validate_json(first_catalog(broker, config))
    return StateDocument(catalog, config.policy, config.seed, regions, source.model_dump(mode="json")), source


def _as_read(message: bytes, read: MessageReader) -> bytes:
    """Rewrites a message in leasestream's own form, which means the same under any reading file."""
    with suppress(EventError):
        if event := read(message):
            return routing.write_event(event)
    return message


def import_state(
    broker: Broker,
    settings: GroupSettings,
    state: StateDocument,
    read_from: ReadFrom | None,
    reading: ReadOptions | None = None,
) -> GroupConfig:
    """Bootstraps the group in one transaction, so it has all of the state or does not exist.

    With no `reading`, it has that of the exported group.
    """
    regions, source = Dispatcher.from_document(state).fields(), ExportSource.of(state)
    if find_group_config(broker, settings.name):
        raise StateError(f"group {settings.name!r} exists already; import into a new --group")
    topics, catalog = bootstrap.prepare_topics(broker, settings), encode_catalog(state.catalog)
    TopicChecks(broker, settings.name, settings.topics).check(is_strict=True)
    if bootstrap.has_published(broker, settings):
        raise bootstrap.past_is_lost(settings)
    if reading is None and source and source.reading:
        reading = with_settings(ReadOptions(), source.reading)
    encoded_reading = encode_reading(reading)
    config = bootstrap.new_group_config(
        settings, topics, catalog, (state.policy, state.seed), encoded_reading
    )
    starts = _starts(broker, topics.input, source, read_from)
    if source and _shares_output(broker, source.config, topics.output):
        config = config.but(output_partitions=source.config.output_partitions)
        _retire(broker, source, settings.name)
    bootstrap.keep_documents(broker, topics, catalog, encoded_reading)

    names = topics.input.name, topics.state.name
    broker.needs_long_transactions = True  # The state of every partition goes into this one.
    with closing(
        Transactions(broker, f"{settings.name}.import", names, checkpoint_group(settings.name))
    ) as writing:
        writing.begin()
        checkpoints = []
        for partition, (offset, last_read) in starts.items():
            position = {"first": offset, "offset": offset, "last_read": last_read}
            checkpoint = Checkpoint(
                config=config, partition=partition, input_topic_id=topics.input.id, **position
            )
            snapshots = SnapshotWriter(topics.state, writing.size_limits[topics.state.name])
            checkpoint, parts = snapshots.prepare(
                checkpoint, _at_home(regions, config, partition), whole=True
            )
            write_snapshot(writing, checkpoint, parts)
            checkpoints.append(checkpoint)
        for message, received in source.pending if source else ():
            pending = base64.b64decode(message)
            is_newly_read = encoded_reading and source and not source.reading
            _send_pending(
                writing, config, _as_read(pending, parse_event) if is_newly_read else pending, received
            )
        writing.move_offsets(as_offsets(checkpoints))
        writing.commit()
    return config


def _at_home(regions: dict[str, Fields], config: GroupConfig, partition: int) -> dict[str, Fields]:
    count = config.home_partitions
    return {
        name: fields for name, fields in regions.items() if routing.home_partition(name, count) == partition
    }


def _send_pending(writing: Transactions, config: GroupConfig, message: bytes, received: int) -> None:
    region = region_of(message) or ""
    headers = [(routing.GROUP_HEADER, config.mark), (routing.RECEIVED_HEADER, str(received))]
    home = routing.home_partition(region, config.home_partitions)
    writing.produce(config.topics.input, message, region, home, headers=headers)


def _starts(
    broker: Broker, topic: Topic, source: ExportSource | None, read_from: ReadFrom | None
) -> dict[int, tuple[int, tuple[int, int] | None]]:
    """For each partition, the offset to read from and the record before it."""
    held = broker.starts(topic)
    starts: dict[int, tuple[int, tuple[int, int] | None]] = {p: (start, None) for p, start in held.items()}
    if source is None:
        if read_from == "offsets":
            raise UsageError("this state does not come from a group, so it has no offsets to read from")
        return starts
    is_same_topic = input_position.is_same_topic(Reader(broker), topic, source.checkpoints)
    if read_from is None and not is_same_topic and (source.unread or held != broker.ends(topic)):
        raise UsageError(
            f"topic {topic.name} is not the one that group {source.config.group!r} read, which had "
            f"{source.unread:,} messages left to read; pass --read-from offsets if it is a copy with the "
            "same offsets, or --read-from start if none of its events has been decided"
        )
    if read_from == "offsets" or (is_same_topic and read_from is None):
        for checkpoint in (input_position.resume(Reader(broker), topic, it) for it in source.checkpoints):
            starts[checkpoint.partition] = checkpoint.offset, checkpoint.last_read
    elif is_same_topic:  # What was read already is never decided again.
        starts |= {p: (max(held[p], offset), None) for p, offset in source.offsets.items()}
    return {partition: starts[partition] for partition in held}


def _shares_output(broker: Broker, old: GroupConfig, output: Topic) -> bool:
    here = find_group_config(broker, old.group)
    return here is not None and here.agrees_with(old) and old.topics.output == output.name


def _retire(broker: Broker, source: ExportSource, successor: str) -> None:
    """Stops the exported group for good, since it would write the same decision ids as its successor."""
    config = source.config
    for exported in source.checkpoints:
        with closing(Publisher(broker, config, exported.partition)) as publisher:
            checkpoint = committed_checkpoint(
                broker, config.group, config.topics.input, exported.partition, stable=True
            )
            checkpoint = checkpoint or current_checkpoints(broker, config)[exported.partition]
            if checkpoint.successor not in (None, successor):
                raise StateError(
                    f"group {checkpoint.successor!r} has taken over from {config.group!r} already"
                )
            if checkpoint.position != exported.position:
                raise StateError(
                    f"group {config.group!r} has gone on since this export, and its decisions would be "
                    "published again; stop its workers, and export again"
                )
            checkpoint = checkpoint.but(successor=successor, commits=checkpoint.commits + 1)
            publisher.begin(OutputBatch(), [], checkpoint)
            publisher.move_checkpoint(checkpoint, [])
            publisher.commit()
