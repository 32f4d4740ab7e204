"""The state that belongs to a marker: from Redis if that has it, and else from Kafka."""

import logging
from typing import NamedTuple

from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.state.document import StateDocument
from leasestream.engine.state.formats import Fields, NewerState
from leasestream.model.errors import StateError
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.state import format_1
from leasestream.stream.state.group import Group
from leasestream.stream.state.marker import Marker
from leasestream.stream.state.redis_store import Checkpoint
from leasestream.stream.state.snapshots import Snapshots, checksum_of

log = logging.getLogger(__name__)


class Recovered(NamedTuple):
    """A partition's regions, and their fields as the marker's snapshot has them, if it has one."""

    dispatcher: Dispatcher
    stored: dict[str, Fields]


def recover(group: Group, reader: Reader, checkpoint: Checkpoint | None, published: Marker) -> Recovered:
    """Raises StateError if neither has it."""
    if published.format == 1:
        dispatcher = _from_redis(group, checkpoint) if checkpoint else None
        saved = checkpoint.marker if checkpoint and dispatcher else None
        dispatcher = format_1.catch_up(group, reader, dispatcher or _restored(group, {}), saved, published)
        return Recovered(dispatcher, {})
    if not published.parts:
        return Recovered(_restored(group, {}), {})
    if checkpoint and (dispatcher := _from_redis(group, checkpoint, published.checksum)):
        return Recovered(dispatcher, checkpoint.regions)
    log.info("Redis is behind: loading the snapshot", extra={"partition": published.partition})
    topic = group.state_topic()
    kept, regions = Snapshots(reader, topic, group.charter.group).load(group.charter, published.partition)
    if kept is None or kept.checksum != published.checksum:
        raise StateError(
            f"the state of {published} at offset {published.offset} is neither in Redis nor in topic "
            f"{topic.name}; restore that topic, or a copy of Redis from when the workers last ran"
        )
    return Recovered(_restored(group, regions), regions)


def _from_redis(group: Group, checkpoint: Checkpoint, checksum: str | None = None) -> Dispatcher | None:
    try:
        if checksum is None or checksum_of(checkpoint.regions) == checksum:
            return _restored(group, checkpoint.regions)
    except NewerState:
        raise
    except (StateError, ValueError) as error:
        details = {"partition": checkpoint.marker.partition, "cause": str(error)}
        log.warning("the state in Redis cannot be used", extra=details)
    return None


def _restored(group: Group, regions: dict[str, Fields]) -> Dispatcher:
    charter = group.charter
    return Dispatcher.from_document(StateDocument(group.catalog, charter.policy, charter.seed, regions))
