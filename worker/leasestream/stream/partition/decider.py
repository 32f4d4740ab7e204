"""Turns one partition's records into what must be published. No I/O."""

import time
from dataclasses import dataclass, field

from leasestream.engine.dispatcher import HANDFUL, Dispatcher
from leasestream.files.logs.messages import parse_event
from leasestream.files.logs.objects.topic import MessageReader
from leasestream.model.decisions import json_lines
from leasestream.model.errors import EventError
from leasestream.stream.kafka.records import KafkaRecord
from leasestream.stream.kafka.routing import home_partition, is_for_others, read_event, received
from leasestream.stream.state.input_position import identify
from leasestream.stream.state.marker import Marker

#: A batch ends at whichever comes first, even inside a gap of many days. Where it ends changes no decision.
MAX_DECISIONS = 20_000
MAX_SECONDS = 0.25


@dataclass
class Batch:
    #: Each decision's region, and its JSON.
    regions: list[str] = field(default_factory=list)
    decisions: list[bytes] = field(default_factory=list)
    #: Records that belong to another partition, each with that partition.
    strays: list[tuple[KafkaRecord, int]] = field(default_factory=list)
    refused: list[tuple[KafkaRecord, EventError]] = field(default_factory=list)
    #: The arrivals and cancellations that have headers, each with its answer's position. A repeat has none.
    answered: list[tuple[KafkaRecord, int | None]] = field(default_factory=list)
    #: How many events were taken in here, and how many of the records given are done with.
    events: int = 0
    consumed: int = 0
    #: Messages that the reading file does not keep.
    left_out: int = 0
    #: When the first record was received, in milliseconds.
    oldest: int | None = None


class Decider:
    """The regions of one partition, and the marker that says where in the log they stand."""

    def __init__(self, dispatcher: Dispatcher, marker: Marker, read: MessageReader = parse_event) -> None:
        self._read = read
        self.dispatcher = dispatcher
        self.marker = marker

    def decide(self, records: list[KafkaRecord], end: int) -> Batch:
        """Goes through `records`, which reach up to offset `end`, or as many as make a batch."""
        marker, began = self.marker, time.time_ns() // 1_000_000
        batch = Batch(oldest=received(records[0], began) if records else None)
        mark, partition = marker.charter.mark.encode(), marker.partition
        home_partitions = marker.charter.home_partitions
        queue, on_wall_clock, now = self.dispatcher.queue, marker.on_wall_clock, time.monotonic
        deadline, read = now() + MAX_SECONDS, self._read
        unsettled = self.dispatcher.steps
        steps, consumed, events = marker.steps, 0, 0

        def is_full() -> bool:
            self._write_out(batch)
            return len(batch.decisions) >= MAX_DECISIONS or now() > deadline

        for record in records:
            if (len(unsettled) >= HANDFUL or now() > deadline) and is_full():
                break
            if not (record.headers and is_for_others(record.headers, mark)):
                try:
                    received_at = received(record, began) if on_wall_clock(record.offset) else None
                    if (event := read_event(record.value, received_at, read)) is None:
                        batch.left_out += 1
                    elif (home := home_partition(event.region, home_partitions)) != partition:
                        batch.strays.append((record, home))
                    else:
                        is_traced = record.headers and event.type in ("arrival", "cancellation")
                        while not (done := queue(event, record if is_traced else None)):
                            steps += 1
                            if is_full():
                                break
                        if not done:
                            break
                        events += 1
                except EventError as error:
                    batch.refused.append((record, error))
            steps = 0
            consumed += 1

        batch.consumed, batch.events = consumed, events
        self._write_out(batch)
        self.marker = marker.but(
            offset=records[consumed].offset if consumed < len(records) else end,
            steps=steps,
            decisions=marker.decisions + len(batch.decisions),
            last_read=identify(records[consumed - 1]) if consumed else marker.last_read,
        )
        return batch

    def _write_out(self, batch: Batch) -> None:
        (decisions, traced), before = self.dispatcher.settle(), len(batch.decisions)
        batch.answered += [(record, None if last is None else before + last) for record, last in traced]
        batch.regions += [decision["region"] for decision in decisions]
        batch.decisions += json_lines(decisions).splitlines()
