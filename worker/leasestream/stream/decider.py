"""Turns one partition's records into what must be published. No I/O."""

import time
import zlib
from dataclasses import dataclass, field

import orjson

from leasestream.engine.dispatcher import Dispatcher
from leasestream.model.catalog import Catalog
from leasestream.model.decisions import Record
from leasestream.model.errors import EventError
from leasestream.stream.inbox import InputRecord
from leasestream.stream.routing import home_partition, is_for_others, read_event
from leasestream.stream.store import Checkpoint

#: A batch ends at whichever comes first, even inside a gap of many days. Where it ends changes no decision.
MAX_DECISIONS = 20_000
MAX_SECONDS = 0.25

#: Decisions are written out while they are still in the processor's cache.
_HANDFUL = 32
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
        mark, homes, partition = marker.charter.mark.encode(), marker.charter.homes, marker.partition
        step, on_wall_clock, now = self.dispatcher.step, marker.on_wall_clock, time.monotonic
        deadline = now() + MAX_SECONDS
        out: list[Record] = []
        decisions = batch.decisions
        steps, consumed, events = marker.steps, 0, 0

        def must_stop(offset: int) -> bool:
            if len(out) >= _HANDFUL:
                batch.take_over(out)
            return (offset, steps) >= limit or len(decisions) + len(out) >= MAX_DECISIONS or now() > deadline

        for record in records:
            offset = record.offset
            if must_stop(offset):
                break
            if not (record.headers and is_for_others(record.headers, mark)):
                try:
                    event = read_event(record.value, record.timestamp, on_wall_clock(offset))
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
