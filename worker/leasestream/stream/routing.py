"""Which partition a region belongs to, and which input records are a group's own.

A region has one home partition, whatever partition its events were written to. An event found elsewhere
is forwarded home, and only the home partition's order counts. Forwards and ticks go on the input topic
with their group's mark, and other groups pass over them.
"""

from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache

from aiokafka.partitioner import murmur2

from leasestream.files.messages import parse_event
from leasestream.model.errors import EventError
from leasestream.model.events import Event
from leasestream.model.names import fold

GROUP_HEADER = "leasestream-group"
ORIGIN_HEADER = "leasestream-origin"
MARKER_HEADER = "leasestream-marker"

Headers = Sequence[tuple[str, bytes | None]]

_YEAR_10000_MS = 253_402_300_800_000


@lru_cache(maxsize=65_536)
def key_partition(key: str, count: int) -> int:
    """Where Kafka's Java client puts this key."""
    partition: int = (murmur2(key.encode()) & 0x7FFFFFFF) % count
    return partition


@lru_cache(maxsize=65_536)
def home_partition(region: str, count: int) -> int:
    return key_partition(fold(region), count)


def is_for_others(headers: Headers, mark: bytes) -> bool:
    return any(name == GROUP_HEADER and value != mark for name, value in headers)


def forward_headers(mark: bytes, partition: int, offset: int) -> Headers:
    return [(GROUP_HEADER, mark), (ORIGIN_HEADER, b"%d:%d" % (partition, offset))]


def origin(headers: Headers) -> tuple[int, int] | None:
    """The partition and offset that a record was forwarded from, if it was."""
    partition, _, offset = (dict(headers).get(ORIGIN_HEADER) or b"").partition(b":")
    if partition.isdigit() and offset.isdigit() and len(partition + offset) < 30:
        return int(partition), int(offset)
    return None


def read_event(value: bytes | None, timestamp: int, wall_clock: bool) -> Event:
    """The event as its owner sees it. On the wall clock, it was received at the record's timestamp."""
    if value is None:
        raise EventError("tombstone", "the message has no value; send an event as a JSON object")
    event = parse_event(value)
    if wall_clock and 0 < timestamp < _YEAR_10000_MS:
        event.__dict__["received_at"] = _moment(timestamp)  # pydantic's setattr costs as much as parsing.
    return event


def write_event(event: Event) -> bytes:
    return event.__pydantic_serializer__.to_json(event, exclude_none=True)


@lru_cache(maxsize=64)
def _moment(timestamp: int) -> datetime:
    return datetime.fromtimestamp(timestamp / 1000, UTC)
