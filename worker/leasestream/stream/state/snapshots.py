"""Each partition's state in the group's compacted topic, where nothing expires.

Every transaction writes there what its batch changed, and then its checkpoint. So the topic always holds the
state that belongs to the published decisions, and getting it back needs no input, no output and no deciding.

    N:marker    the checkpoint of input partition N, as JSON
    N:0, N:1    the parts of its snapshot
    N:claim     a random token, from its latest owner

Joined, the parts are a changelog of MessagePack maps {region: {field: bytes, or nil if deleted}}. The first
has the whole state, and each later one a batch's changes. When those outweigh the first, the changelog begins
again at part 0, and the parts left over get tombstones. A reader goes backwards until it has the checkpoint's
parts. So its work follows the size of the state, whether or not Kafka has compacted the topic yet.

A new owner continues the changelog of a large state, which under a quota would take minutes to write again. A
header on the checkpoint's record tells it when that rewrite is due.
"""

import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple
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
from leasestream.stream.kafka.topics import BATCH_BYTES, SizeLimit
from leasestream.stream.kafka.transactions import Transactions
from leasestream.stream.settings import state_topic_name
from leasestream.stream.state.checkpoint import FORMAT, Checkpoint, GroupConfig

#: The changes may grow to the size of the whole, and by this many bytes, or for this many seconds.
_SLACK_BYTES = 4 * 1024 * 1024
_MAX_CHANGELOG_SECONDS = 24 * 3600
#: About what a checkpoint adds for a reader.
_CHECKPOINT_BYTES = 1000
#: A new owner that continues a changelog leaves it alone for at least this many seconds, and answers first.
_GRACE_SECONDS = 600
_DUE_HEADER = "leasestream-rewrite-due"

AnyFields = Mapping[str, Mapping[str, bytes | None]]
#: A key, and a value or None for a tombstone.
Entries = list[tuple[str, bytes | None]]


class RewriteDue(NamedTuple):
    """When the whole state is to be written again: at a Unix time, or after more bytes of changes."""

    time: int = 0
    bytes_left: int = 0


def checksum_of(regions: AnyFields) -> str:
    return _in_hex(sum(_checksums(regions).values()))


def _checksums(regions: AnyFields) -> dict[str, int]:
    return {region: int(it, 16) for region, fields in regions.items() if (it := fields.get(CHECKSUM))}


def _size(regions: AnyFields) -> int:
    return sum(len(name) + len(value or b"") for fields in regions.values() for name, value in fields.items())


def is_worth_continuing(whole: AnyFields, changes: AnyFields) -> bool:
    """Whether adding `changes` to the stored snapshot saves much over writing `whole`."""
    return _size(whole) > max(BATCH_BYTES, 2 * _size(changes))


def _in_hex(total: int) -> str:
    return f"{total % 2**64:016x}"


class SnapshotWriter:
    """Prepares what one claim writes. It begins with the whole state, unless it `resume`s a snapshot."""

    def __init__(self, topic: Topic, size_limit: SizeLimit) -> None:
        self._topic = topic
        self._size_limit = size_limit
        self._checksums: dict[str, int] = {}
        self.due = RewriteDue()

    def resume(self, stored: AnyFields, due: RewriteDue) -> None:
        """Goes on with the snapshot that is in the topic, which holds `stored`."""
        self._checksums = _checksums(stored)
        self.due = RewriteDue(
            max(due.time, int(time.time()) + _GRACE_SECONDS), max(due.bytes_left, _SLACK_BYTES)
        )

    def wants_whole(self) -> bool:
        return self.due.bytes_left <= 0 or time.time() > self.due.time

    def prepare(
        self, checkpoint: Checkpoint, regions: AnyFields, *, whole: bool
    ) -> tuple[Checkpoint, Entries]:
        """Returns the checkpoint for this commit, and the snapshot's parts that go with it."""
        data = msgpack.packb(regions) if regions else b""
        if whole:
            self._checksums = {}
            self.due = RewriteDue(int(time.time()) + _MAX_CHANGELOG_SECONDS, len(data) + _SLACK_BYTES)
        else:
            self.due = RewriteDue(self.due.time, self.due.bytes_left - len(data) - _CHECKPOINT_BYTES)
        self._checksums |= _checksums(regions)
        first = 0 if whole else checkpoint.parts
        parts: dict[int, bytes | None] = dict(enumerate(self._size_limit.cut(data), first))
        count = first + len(parts)
        parts |= dict.fromkeys(range(count, checkpoint.parts))
        checkpoint = checkpoint.but(
            format=FORMAT,
            commits=checkpoint.commits + 1,
            state_topic_id=self._topic.id,
            parts=count,
            checksum=_in_hex(sum(self._checksums.values())),
        )
        return checkpoint, [(f"{checkpoint.partition}:{number}", part) for number, part in parts.items()]


def write_snapshot(
    transactions: Transactions, checkpoint: Checkpoint, parts: Entries, due: RewriteDue | None = None
) -> None:
    topic, target = (
        state_topic_name(checkpoint.config.group),
        _state_partition(checkpoint.config, checkpoint.partition),
    )
    for key, value in parts:
        transactions.produce(topic, value, key, target)
    headers = [(_DUE_HEADER, b"%d:%d" % due)] if due else []
    transactions.produce(
        topic, checkpoint.model_dump_json(), f"{checkpoint.partition}:marker", target, headers=headers
    )
    if len(parts) > 1:
        transactions.drain()


def write_claim(transactions: Transactions, config: GroupConfig, partition: int) -> bytes:
    """Commits a random token, which a broker that is cut off from the others cannot have."""
    token, topic = uuid4().hex.encode(), state_topic_name(config.group)
    transactions.begin()
    transactions.produce(topic, token, f"{partition}:claim", _state_partition(config, partition))
    transactions.commit()
    return token


def _state_partition(config: GroupConfig, partition: int) -> int:
    return partition % config.home_partitions


class Snapshots:
    """Reads a group's state topic."""

    def __init__(self, reader: Reader, topic: Topic, group: str) -> None:
        self._reader = reader
        self._topic = topic
        self._group = group

    def any_config(self) -> GroupConfig | None:
        for target in range(self._topic.partitions):
            for record in self._reader.backwards(self._topic, target):
                if (record.key or b"").endswith(b":marker") and (checkpoint := self._decode(record)):
                    return checkpoint.config
        return None

    def checkpoint(
        self, config: GroupConfig, partition: int, claim: bytes | None = None
    ) -> Checkpoint | None:
        """Reads the latest checkpoint. Raises ClaimLost if `claim` is given and is not the last record."""
        records = self._reader.backwards(self._topic, _state_partition(config, partition))
        own = (record.value for record in records if (record.key or b"").startswith(b"%d:" % partition))
        if claim and next(own, None) != claim:
            raise ClaimLost(
                "a broker's copy of the state topic is out of date, or another worker has claimed"
            )
        return self._latest(records, partition)

    def rewrite_due(self, checkpoint: Checkpoint) -> RewriteDue | None:
        """When the checkpoint's snapshot is to be rewritten. None if the topic may not hold all of it."""
        target = _state_partition(checkpoint.config, checkpoint.partition)
        key = b"%d:marker" % checkpoint.partition
        if self._reader.broker.starts(self._topic)[target] > 0:  # Compaction alone leaves the start at 0.
            return None
        record = next((it for it in self._reader.backwards(self._topic, target) if it.key == key), None)
        if not record or self._decode(record) != checkpoint or checkpoint.state_topic_id != self._topic.id:
            return None
        with suppress(ValueError, TypeError):
            return RewriteDue(*map(int, (dict(record.headers).get(_DUE_HEADER) or b"").split(b":")))
        # An import or an earlier release wrote it.
        return RewriteDue(int(time.time()) + _MAX_CHANGELOG_SECONDS // 24)

    def load(self, config: GroupConfig, partition: int) -> tuple[Checkpoint | None, dict[str, Fields]]:
        """Reads the latest checkpoint and its regions. Raises StateError if a part is gone or damaged."""
        missing: dict[bytes, int] = {}
        target = _state_partition(config, partition)
        records = self._reader.backwards(self._topic, target, None, lambda: len(missing))
        if (checkpoint := self._latest(records, partition)) is None:
            return None, {}
        missing |= {b"%d:%d" % (partition, number): number for number in range(checkpoint.parts)}
        parts = [b""] * checkpoint.parts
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
            if all(parts) and checksum_of(regions) == checkpoint.checksum:
                return checkpoint, regions
        except (ValueError, TypeError, AttributeError):
            pass
        raise StateError(
            f"the snapshot of {checkpoint} in topic {self._topic.name} is damaged or incomplete; restore "
            "that topic, or a copy of Redis from when the workers last ran"
        )

    def _latest(self, backwards: Iterator[KafkaRecord], partition: int) -> Checkpoint | None:
        key = b"%d:marker" % partition
        return next(filter(None, (self._decode(record) for record in backwards if record.key == key)), None)

    def _decode(self, record: KafkaRecord) -> Checkpoint | None:
        where = f"a checkpoint in topic {self._topic.name}"
        return Checkpoint.decode_if_own(record.value, self._group, where)
