"""Taking over from a release of format 1, which kept its state in Redis alone.

After a crash Redis is behind what that release published, and after a flush it has nothing. The rest is then
taken from the output topic as it stands (see `engine.legacy.takeover`), with the input beside it.
"""

import heapq
import logging
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from contextlib import suppress

import orjson

from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.legacy.takeover import Takeover
from leasestream.files.logs.objects.loading import is_framed
from leasestream.model.decisions import Record
from leasestream.model.errors import EventError, StateError
from leasestream.stream.kafka import routing
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.kafka.records import KafkaRecord
from leasestream.stream.state.checkpoint import Checkpoint
from leasestream.stream.state.group import Group
from leasestream.stream.state.published import find_published

log = logging.getLogger(__name__)

_YEAR_10000_MS = 253_402_300_800_000


def check_takeover(group: Group) -> None:
    """Raises StateError, having changed nothing, if some partition cannot be taken over.

    Once one partition is in the new format the earlier release stops, and could no longer mend the others.
    """
    reader = Reader(group.broker)
    output = group.broker.existing_topic(group.config.topics.output)
    for partition in range(group.config.home_partitions):
        store = group.store.partition(partition)
        saved, summaries = store.checkpoint(), list(store.summaries())
        published = find_published(group, reader, partition, saved)
        if published.format == 1:
            gap = _Gap(group, saved if store.is_whole() else None, published)
            gap.check_input()
            if any(group.broker.starts(output).values()):
                known = {it.region: it.seq for it in summaries} if store.is_whole() else {}
                # A dead worker's open transaction stays open until its partition is claimed.
                gap.locate(
                    Reader(group.broker, uncommitted=True), known if store.checkpoint() == saved else {}
                )


def catch_up(
    group: Group, reader: Reader, dispatcher: Dispatcher, saved: Checkpoint | None, published: Checkpoint
) -> Dispatcher:
    """Brings the dispatcher, which stands at `saved` or has nothing, up to `published`."""
    gap = _Gap(group, saved, published)
    if saved and saved.position == published.position:
        return dispatcher
    span = {"partition": published.partition, "from_offset": gap.start, "to_offset": published.offset}
    log.info("Redis is behind: adopting the earlier release's decisions", extra=span)
    gap.check_input()
    known = {name: region.seq for name, region in dispatcher.regions.items()}
    firsts = gap.locate(reader, known)
    takeover = Takeover(dispatcher, _Decisions(gap, reader, known, firsts).of)
    mark, homes = group.config.mark.encode(), group.config.home_partitions
    for record in reader.between(group.input_topic(), published.partition, gap.start, published.offset):
        is_stamped = published.on_wall_clock(record.offset) and 0 < record.timestamp < _YEAR_10000_MS
        # The earlier release made a dead letter of a framed message.
        if not (routing.is_for_others(record.headers, mark) or is_framed(record.value or b"")):
            with suppress(EventError):
                event = routing.read_event(record.value, record.timestamp if is_stamped else None)
                if event and routing.home_partition(event.region, homes) == published.partition:
                    takeover.add(event)
    takeover.finish(firsts)
    if sum(region.seq for region in dispatcher.regions.values()) != published.decisions:
        raise gap.error(f"topic {gap.output.name} does not hold exactly the decisions that were published")
    return dispatcher


class _Gap:
    """What was published for one partition, and is not in Redis."""

    def __init__(self, group: Group, saved: Checkpoint | None, published: Checkpoint) -> None:
        self.output = group.broker.existing_topic(group.config.topics.output)
        self.start = saved.offset if saved else published.first
        self._decisions = published.decisions - (saved.decisions if saved else 0)
        self._group = group
        self._published = published

    def check_input(self) -> None:
        first = self._group.broker.starts(self._group.input_topic())[self._published.partition]
        if self.start < min(first, self._published.offset):
            raise StateError(
                f"offsets {self.start} to {first - 1} of {self._published} have been deleted, and the state "
                "in Redis, which is all that the earlier release kept, does not include them; restore "
                "Redis from a later backup"
            )

    def locate(self, reader: Reader, known: Mapping[str, int]) -> dict[str, KafkaRecord]:
        """Finds each region's first missing decision, searching backwards until all are found."""
        partitions = (reader.backwards(self.output, p) for p in range(self._group.config.output_partitions))
        newest_first = heapq.merge(*partitions, key=lambda record: -record.timestamp)
        firsts: dict[str, KafkaRecord] = {}
        missing = self._decisions
        while missing:
            if (record := next(newest_first, None)) is None:
                raise self.error(f"{missing:,} of its decisions have expired from topic {self.output.name}")
            if decision := self.read(record, known):
                firsts[decision["region"]] = record
                missing -= 1
        return firsts

    def read(self, record: KafkaRecord, known: Mapping[str, int]) -> Record | None:
        """The record's decision, if it is one of the gap's."""
        with suppress(ValueError, LookupError, TypeError):
            region = (record.key or b"").decode()
            if (
                routing.home_partition(region, self._group.config.home_partitions)
                == self._published.partition
            ):
                decision: Record = orjson.loads(record.value or b"")
                if decision["id"] == f"{region}:{decision['seq']}" and decision["seq"] > known.get(region, 0):
                    return decision
        return None

    def error(self, cause: str) -> StateError:
        return StateError(
            f"Redis is behind what the earlier release published for {self._published}, and {cause}; run "
            "that release until it is ready, stop it with SIGTERM, and upgrade again"
        )


class _Decisions:
    """Deals the gap's decisions out to their regions, reading each output partition once."""

    def __init__(
        self, gap: _Gap, reader: Reader, known: Mapping[str, int], firsts: Mapping[str, KafkaRecord]
    ) -> None:
        self._gap, self._known, self._firsts = gap, known, firsts
        starts: dict[int, int] = {}
        for record in firsts.values():
            starts[record.partition] = min(record.offset, starts.get(record.partition, record.offset))
        self._records = {p: reader.read_partition(gap.output, p, start) for p, start in starts.items()}
        self._waiting: dict[str, deque[Record]] = defaultdict(deque)

    def of(self, region: str) -> Iterator[Record]:
        if region not in self._firsts:
            return
        records, waiting = self._records[self._firsts[region].partition], self._waiting[region]
        while waiting or (record := next(records, None)):
            if waiting:
                yield waiting.popleft()
            elif decision := self._gap.read(record, self._known):
                self._waiting[decision["region"]].append(decision)
