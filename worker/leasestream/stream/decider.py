"""Turns one partition's records into what must be published. No I/O."""

import time
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field

import orjson

from leasestream.engine.dispatcher import Dispatcher
from leasestream.model.catalog import Catalog
from leasestream.model.decisions import Record
from leasestream.model.errors import EventError
from leasestream.model.events import Event
from leasestream.stream.inbox import InputRecord
from leasestream.stream.marker import Marker
from leasestream.stream.routing import home_partition, is_for_others, read_event
from leasestream.stream.store import Checkpoint

#: A batch ends at whichever comes first, even inside a gap of many days. Where it ends changes no decision.
MAX_DECISIONS = 20_000
MAX_SECONDS = 0.25

#: Events are read, and decisions written out, this many at a time, which suits the processor's caches.
_HANDFUL = 32
#: A longer message can be slow to read, so nothing is read beyond it until it has been decided.
_SHORT_MESSAGE_BYTES = 4096
_NEVER = (2**63, 0)


@dataclass
class Batch:
    #: Each decision's region, and its JSON.
    regions: list[str] = field(default_factory=list)
    decisions: list[bytes] = field(default_factory=list)
    #: Records that belong to another partition, each with that partition.
    strays: list[tuple[InputRecord, int]] = field(default_factory=list)
    refused: list[tuple[InputRecord, EventError]] = field(default_factory=list)
    #: How many events were taken in here, and how many of the records given are done with.
    events: int = 0
    consumed: int = 0
    #: The first record's timestamp, in milliseconds.
    oldest: int | None = None

    def take_over(self, out: list[Record]) -> None:
        """Empties `out`. orjson leaves kilobytes unused behind each value, so they are copied to size."""
        self.regions += [decision["region"] for decision in out]
        self.decisions += b"\n".join(map(orjson.dumps, out)).splitlines()
        out.clear()


def _read_ahead(
    records: list[InputRecord], marker: Marker
) -> Iterator[tuple[InputRecord, Event | EventError | None]]:
    """Each record with its event, or with why it is none, or with None if it is for another group."""
    mark, on_wall_clock = marker.charter.mark.encode(), marker.on_wall_clock
    ready: list[tuple[InputRecord, Event | EventError | None]] = []
    for record in records:
        if record.headers and is_for_others(record.headers, mark):
            ready.append((record, None))
        else:
            try:
                ready.append(
                    (record, read_event(record.value, record.timestamp, on_wall_clock(record.offset)))
                )
            except EventError as error:
                ready.append((record, error))
        if len(ready) == _HANDFUL or record.serialized_value_size > _SHORT_MESSAGE_BYTES:
            yield from ready
            ready = []
    yield from ready


class Decider:
    """The regions of one partition, and the marker that says where in the log they stand."""

    def __init__(self, catalog: Catalog, checkpoint: Checkpoint) -> None:
        self.marker = checkpoint.marker
        self.dispatcher = Dispatcher(catalog, self.marker.charter.policy, self.marker.charter.seed)
        for region, fields in checkpoint.regions.items():
            self.dispatcher.restore(region, fields)

    def decide(self, records: list[InputRecord], end: int, until: tuple[int, int] | None = None) -> Batch:
        """Goes through `records`, which reach up to offset `end`, but never past the position `until`."""
        marker, limit = self.marker, until or _NEVER
        batch = Batch(oldest=records[0].timestamp if records else None)
        homes, partition = marker.charter.homes, marker.partition
        step, now = self.dispatcher.step, time.monotonic
        deadline = now() + MAX_SECONDS
        out: list[Record] = []
        decisions = batch.decisions
        steps, consumed, events = marker.steps, 0, 0

        def must_stop(offset: int) -> bool:
            if len(out) >= _HANDFUL:
                batch.take_over(out)
            return (offset, steps) >= limit or len(decisions) + len(out) >= MAX_DECISIONS or now() > deadline

        for record, event in _read_ahead(records, marker):
            offset = record.offset
            if must_stop(offset):
                break
            if isinstance(event, EventError):
                batch.refused.append((record, event))
            elif event is not None:
                try:
                    if (home := home_partition(event.region, homes)) != partition:
                        batch.strays.append((record, home))
                    else:
                        while not (done := step(event, out)):
                            steps += 1
                            if must_stop(offset):
                                break
                        if not done:
                            break
                        events += 1
                except EventError as error:
                    batch.refused.append((record, error))
            steps = 0
            consumed += 1

        batch.consumed, batch.events = consumed, events
        batch.take_over(out)
        reached = records[consumed].offset if consumed < len(records) else end
        self.marker = marker.model_copy(
            update={
                "offset": min(reached, limit[0]),
                "steps": steps,
                "decisions": marker.decisions + len(decisions),
                "digest": zlib.crc32(b"".join(decisions), marker.digest),
            }
        )
        return batch
