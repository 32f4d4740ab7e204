"""Which partition a region belongs to, and which input records are a group's own.

A region has one home partition, whatever partition its events were written to. An event found elsewhere
is forwarded home, and only the home partition's order counts. Forwards and ticks go on the input topic
with their group's mark, and other groups pass over them.
"""

from datetime import UTC, datetime
from functools import lru_cache

from aiokafka.partitioner import murmur2

from leasestream.files.logs.messages import parse_event
from leasestream.files.logs.objects.topic import MessageReader
from leasestream.model.errors import EventError, internal_error
from leasestream.model.events import Event
from leasestream.model.names import fold
from leasestream.stream.kafka.records import Headers, KafkaRecord

GROUP_HEADER = "leasestream-group"
ORIGIN_HEADER = "leasestream-origin"
RECEIVED_HEADER = "leasestream-received"
CHECKPOINT_HEADER = "leasestream-marker"
TICKET_HEADER = "leasestream-ticket"
#: Sent with a ticket by workers that can read a reply's `first_answer`.
REPLY_FORMAT_HEADER = "leasestream-reply-format"

_STAMPED_BY_BROKER = 1


@lru_cache(maxsize=65_536)
def key_partition(key: str, count: int) -> int:
    """The partition to which Kafka's Java client sends this key."""
    partition: int = (murmur2(key.encode()) & 0x7FFFFFFF) % count
    return partition


@lru_cache(maxsize=65_536)
def home_partition(region: str, count: int) -> int:
    return key_partition(fold(region), count)


def is_for_others(headers: Headers, mark: bytes) -> bool:
    return any(name == GROUP_HEADER and value != mark for name, value in headers)


def forward_headers(mark: bytes, record: KafkaRecord, now: int) -> Headers:
    """The headers of a forward. They hold its time of receipt, as a topic may refuse an old timestamp."""
    return [
        (GROUP_HEADER, mark),
        (ORIGIN_HEADER, b"%d:%d" % (record.partition, record.offset)),
        (RECEIVED_HEADER, b"%d" % received(record, now)),
    ]


def origin(headers: Headers) -> tuple[int, int] | None:
    """The partition and offset that a record was forwarded from, if it was."""
    partition, _, offset = (dict(headers).get(ORIGIN_HEADER) or b"").partition(b":")
    if partition.isdigit() and offset.isdigit() and len(partition + offset) < 30:
        return int(partition), int(offset)
    return None


def source_of(record: KafkaRecord) -> tuple[int, int]:
    """The partition and offset at which the record's sender wrote it, before any forwarding."""
    return origin(record.headers) or (record.partition, record.offset)


def received(record: KafkaRecord, now: int) -> int:
    """When Kafka first had the record, in milliseconds. A producer's own stamp counts only up to `now`."""
    stamp: int = record.timestamp
    if record.timestamp_type != _STAMPED_BY_BROKER and not 0 < stamp < now:
        stamp = now
    if record.headers:
        first = dict(record.headers).get(RECEIVED_HEADER) or b""
        if first.isdigit() and len(first) < 16:
            stamp = min(stamp, int(first))
    return stamp


def received_by_a_trusted_clock(record: KafkaRecord, now: int) -> int:
    """When Kafka first had the record, ignoring a producer's own stamp, whose clock may be slow."""
    return received(record, now) if record.timestamp_type == _STAMPED_BY_BROKER else now


def read_event(
    value: bytes | None, received_at: int | None, read: MessageReader = parse_event
) -> Event | None:
    """Parses a record's event, or gives None if it is left out. `received_at` is for the wall clock."""
    if value is None:
        raise EventError("tombstone", "the message has no value; send an event as a JSON object")
    try:
        event = read(value)
    except EventError:
        raise
    except Exception as cause:
        raise internal_error("reading the message", cause) from cause
    if received_at and event is not None:
        event.__dict__["received_at"] = _moment(received_at)  # pydantic's setattr costs as much as parsing.
    return event


def write_event(event: Event) -> bytes:
    return event.__pydantic_serializer__.to_json(event, exclude_none=True)


@lru_cache(maxsize=64)
def _moment(timestamp: int) -> datetime:
    return datetime.fromtimestamp(timestamp / 1000, UTC)
