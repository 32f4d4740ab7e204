"""The state that belongs to a checkpoint: from Redis if that has it, and else from Kafka."""

import logging
from typing import NamedTuple

from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.state.document import StateDocument
from leasestream.engine.state.formats import Fields, NewerState
from leasestream.model.errors import StateError
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.state import format_1
from leasestream.stream.state.checkpoint import Checkpoint
from leasestream.stream.state.group import Group
from leasestream.stream.state.redis_store import SavedPartition
from leasestream.stream.state.snapshots import Snapshots, checksum_of

log = logging.getLogger(__name__)


class Recovered(NamedTuple):
    """A partition's regions, and their fields as the checkpoint's snapshot has them, if it has one."""

    dispatcher: Dispatcher
    stored: dict[str, Fields]


def recover(
    group: Group, reader: Reader, in_redis: SavedPartition | None, published: Checkpoint
) -> Recovered:
    """Loads the checkpoint's state from Redis, or else Kafka. Raises StateError if neither has it."""
    if published.format == 1:
        dispatcher = _from_redis(group, in_redis) if in_redis else None
        saved = in_redis.checkpoint if in_redis and dispatcher else None
        dispatcher = format_1.catch_up(group, reader, dispatcher or _restored(group, {}), saved, published)
        return Recovered(dispatcher, {})
    if not published.parts:
        return Recovered(_restored(group, {}), {})
    if in_redis and (dispatcher := _from_redis(group, in_redis, published.checksum)):
        return Recovered(dispatcher, in_redis.regions)
    log.info("Redis is behind: loading the snapshot", extra={"partition": published.partition})
    topic = group.state_topic()
    kept, regions = Snapshots(reader, topic, group.config.group).load(group.config, published.partition)
    if kept is None or kept.checksum != published.checksum:
        raise StateError(
            f"the state of {published} at offset {published.offset} is neither in Redis nor in topic "
            f"{topic.name}; restore that topic, or a copy of Redis from when the workers last ran"
        )
    return Recovered(_restored(group, regions), regions)


def _from_redis(group: Group, in_redis: SavedPartition, checksum: str | None = None) -> Dispatcher | None:
    try:
        if checksum is None or checksum_of(in_redis.regions) == checksum:
            return _restored(group, in_redis.regions)
    except NewerState:
        raise
    except (StateError, ValueError) as error:
        details = {"partition": in_redis.checkpoint.partition, "cause": str(error)}
        log.warning("the state in Redis cannot be used", extra=details)
    return None


def _restored(group: Group, regions: dict[str, Fields]) -> Dispatcher:
    config = group.config
    return Dispatcher.from_document(StateDocument(group.catalog, config.policy, config.seed, regions))
