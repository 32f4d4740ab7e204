"""Each partition's state in the group's compacted topic, where nothing expires.

Every transaction writes there what its batch changed, and then its marker. So the topic always holds the
state that belongs to the published decisions, and getting it back needs no input, no output and no deciding.

    N:marker    the marker of input partition N, as JSON
    N:0, N:1    the parts of its snapshot
    N:claim     a random token, from its latest owner

Joined, the parts are a row of MessagePack maps {region: {field: bytes, or nil if deleted}}. The first has
the whole state, and each later one a batch's changes. When those outweigh the first, the row begins again at
part 0, and the parts left over get tombstones. A reader goes backwards until it has the marker's parts. So
its work follows the size of the state, whether or not Kafka has compacted the topic yet.
"""

import time
from collections.abc import Iterator, Mapping
from uuid import uuid4

import msgpack

from leasestream.engine.state.checksum import CHECKSUM
from leasestream.engine.state.fields import apply_changes
from leasestream.engine.state.formats import Fields
from leasestream.model.errors import StateError
from leasestream.stream.errors import ClaimLost
from leasestream.stream.kafka.broker import Topic
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.kafka.records import KafkaRecord
from leasestream.stream.kafka.topics import Room
from leasestream.stream.kafka.transactions import Transactions
from leasestream.stream.settings import state_topic_name
from leasestream.stream.state.marker import FORMAT, Charter, Marker

#: The changes may grow to the size of the whole, and by this many bytes, or for this many seconds.
_SLACK_BYTES = 4 * 1024 * 1024
_LONGEST_ROW = 24 * 3600
#: About what a marker adds for a reader.
_MARKER_BYTES = 1000

AnyFields = Mapping[str, Mapping[str, bytes | None]]
#: A key, and a value or None for a tombstone.
Entries = list[tuple[str, bytes | None]]


def checksum_of(regions: AnyFields) -> str:
    return _in_hex(sum(_checksums(regions).values()))


def _checksums(regions: AnyFields) -> dict[str, int]:
    return {region: int(fields.get(CHECKSUM) or b"0", 16) for region, fields in regions.items()}


def _in_hex(total: int) -> str:
    return f"{total % 2**64:016x}"


class SnapshotWriter:
    """Serves one claim, and begins with the whole state. It only prepares what is to be written."""

    def __init__(self, topic: Topic, room: Room) -> None:
        self._topic = topic
        self._room = room
        self._checksums: dict[str, int] = {}
        self._bytes_left = 0
        self._began = 0.0

    def wants_whole(self) -> bool:
        return self._bytes_left <= 0 or time.monotonic() > self._began + _LONGEST_ROW

    def prepare(self, marker: Marker, regions: AnyFields, *, whole: bool) -> tuple[Marker, Entries]:
        """The marker for this commit, and the parts that go with it."""
        data = msgpack.packb(regions) if regions else b""
        if whole:
            self._checksums, self._began = {}, time.monotonic()
            self._bytes_left = len(data) + _SLACK_BYTES
        else:
            self._bytes_left -= len(data) + _MARKER_BYTES
        self._checksums |= _checksums(regions)
        first = 0 if whole else marker.parts
        parts: dict[int, bytes | None] = dict(enumerate(self._room.cut(data), first))
        count = first + len(parts)
        parts |= dict.fromkeys(range(count, marker.parts))
        marker = marker.but(
            format=FORMAT,
            commits=marker.commits + 1,
            state_topic_id=self._topic.id,
            parts=count,
            checksum=_in_hex(sum(self._checksums.values())),
        )
        return marker, [(f"{marker.partition}:{number}", part) for number, part in parts.items()]


def write_snapshot(transactions: Transactions, marker: Marker, parts: Entries) -> None:
    topic, place = state_topic_name(marker.charter.group), _place(marker.charter, marker.partition)
    for key, value in [*parts, (f"{marker.partition}:marker", marker.model_dump_json())]:
        transactions.produce(topic, value, key, place)
    if len(parts) > 1:
        transactions.drain()


def write_claim(transactions: Transactions, charter: Charter, partition: int) -> bytes:
    """Commits a token. A broker that is cut off from the others still answers reads, but cannot have this."""
    token, topic = uuid4().hex.encode(), state_topic_name(charter.group)
    transactions.begin()
    transactions.produce(topic, token, f"{partition}:claim", _place(charter, partition))
    transactions.commit()
    return token


def _place(charter: Charter, partition: int) -> int:
    return partition % charter.home_partitions


class Snapshots:
    """Reads a group's state topic."""

    def __init__(self, reader: Reader, topic: Topic, group: str) -> None:
        self._reader = reader
        self._topic = topic
        self._group = group

    def any_charter(self) -> Charter | None:
        for place in range(self._topic.partitions):
            for record in self._reader.backwards(self._topic, place):
                if (record.key or b"").endswith(b":marker") and (marker := self._sift(record)):
                    return marker.charter
        return None

    def marker(self, charter: Charter, partition: int, claim: bytes | None = None) -> Marker | None:
        """Raises ClaimLost if a `claim` is given, and is not the partition's latest record."""
        records = self._reader.backwards(self._topic, _place(charter, partition))
        own = (record.value for record in records if (record.key or b"").startswith(b"%d:" % partition))
        if claim and next(own, None) != claim:
            raise ClaimLost(
                "a broker's copy of the state topic is out of date, or another worker has claimed"
            )
        return self._latest(records, partition)

    def load(self, charter: Charter, partition: int) -> tuple[Marker | None, dict[str, Fields]]:
        """The latest marker, and its regions. Raises StateError if a part is gone or damaged."""
        records = self._reader.backwards(self._topic, _place(charter, partition))
        if (marker := self._latest(records, partition)) is None:
            return None, {}
        missing = {b"%d:%d" % (partition, number): number for number in range(marker.parts)}
        parts = [b""] * marker.parts
        while missing and (record := next(records, None)):
            if (number := missing.pop(record.key, None)) is not None:
                parts[number] = record.value or b""
        regions: dict[str, Fields] = {}
        try:
            unpacker = msgpack.Unpacker(max_buffer_size=2**40)
            for part in parts:
                unpacker.feed(part)
                for changes in unpacker:
                    apply_changes(regions, changes)
            if all(parts) and checksum_of(regions) == marker.checksum:
                return marker, regions
        except (ValueError, TypeError, AttributeError):
            pass
        raise StateError(
            f"the snapshot of {marker} in topic {self._topic.name} is damaged or incomplete; restore that "
            "topic, or a copy of Redis from when the workers last ran"
        )

    def _latest(self, backwards: Iterator[KafkaRecord], partition: int) -> Marker | None:
        key = b"%d:marker" % partition
        return next(filter(None, (self._sift(record) for record in backwards if record.key == key)), None)

    def _sift(self, record: KafkaRecord) -> Marker | None:
        return Marker.sift(record.value, self._group, f"a marker in topic {self._topic.name}")
