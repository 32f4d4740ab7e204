"""Turns one partition's records into what must be published. No I/O."""

import logging
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime

from leasestream.engine.days import LocalTime
from leasestream.engine.dispatcher import FLUSH_STEPS, Dispatcher
from leasestream.files.logs.messages import parse_event
from leasestream.files.logs.objects.topic import MessageReader
from leasestream.model.decisions import Record, json_lines
from leasestream.model.errors import INTERNAL_ERROR, EventError
from leasestream.model.events import Event
from leasestream.stream.kafka.records import KafkaRecord
from leasestream.stream.kafka.routing import (
    home_partition,
    is_for_others,
    read_event,
    received,
    received_by_a_trusted_clock,
)
from leasestream.stream.state.checkpoint import Checkpoint
from leasestream.stream.state.input_position import identify

log = logging.getLogger(__name__)

#: A batch ends at whichever comes first, even inside a gap of many days. Where it ends changes no decision.
MAX_DECISIONS = 20_000
MAX_SECONDS = 0.25


@dataclass
class OutputBatch:
    #: Each decision's region, and its JSON.
    regions: list[str] = field(default_factory=list)
    decisions: list[bytes] = field(default_factory=list)
    #: Records that belong to another partition, each with that partition.
    misrouted: list[tuple[KafkaRecord, int]] = field(default_factory=list)
    refused: list[tuple[KafkaRecord, EventError]] = field(default_factory=list)
    #: The arrivals and cancellations that have headers, each with its answer's position. A repeat has none.
    answered: list[tuple[KafkaRecord, int | None]] = field(default_factory=list)
    #: For the repeats among them, by offset: the `seq` of the first answer, where that is known.
    first_answers: dict[int, int] = field(default_factory=dict)
    #: How many events were taken in here, and how many of the records given are done with.
    events: int = 0
    consumed: int = 0
    #: Messages that the reading file does not keep.
    left_out: int = 0
    #: When the first record was received, in milliseconds.
    oldest: int | None = None

    def refuse(self, record: KafkaRecord, error: EventError) -> None:
        self.refused.append((record, error))
        if error.reason == INTERNAL_ERROR:
            where = {"partition": record.partition, "offset": record.offset, "detail": error.message}
            log.error("a bug has cost an event", extra=where, exc_info=error.__cause__)


class Decider:
    """The regions of one partition, and the checkpoint that says where in the log they stand."""

    def __init__(
        self, dispatcher: Dispatcher, checkpoint: Checkpoint, read: MessageReader = parse_event
    ) -> None:
        self._read = read
        self.dispatcher = dispatcher
        self.checkpoint = checkpoint

    def decide(self, records: list[KafkaRecord], end: int) -> OutputBatch:
        """Decides `records`, which reach up to offset `end`, or as many of them as make a batch."""
        checkpoint, began = self.checkpoint, time.time_ns() // 1_000_000
        batch = OutputBatch(oldest=received(records[0], began) if records else None)
        mark, partition = checkpoint.config.mark.encode(), checkpoint.partition
        home_partitions = checkpoint.config.home_partitions
        queue, on_wall_clock, now = self.dispatcher.queue, checkpoint.on_wall_clock, time.monotonic
        deadline, read = now() + MAX_SECONDS, self._read
        unflushed = self.dispatcher.steps
        steps, consumed, open_regions = checkpoint.steps, 0, self.dispatcher.regions

        def is_full() -> bool:
            self._write_out(batch)
            return len(batch.decisions) >= MAX_DECISIONS or now() > deadline

        for record in records:
            if (len(unflushed) >= FLUSH_STEPS or now() > deadline) and is_full():
                break
            if not (record.headers and is_for_others(record.headers, mark)):
                try:
                    received_at = received(record, began) if on_wall_clock(record.offset) else None
                    if (event := read_event(record.value, received_at, read)) is None:
                        batch.left_out += 1
                    elif (home := home_partition(event.region, home_partitions)) != partition:
                        batch.misrouted.append((record, home))
                    else:
                        if received_at and event.region not in open_regions:
                            self._check_opening(event, record, began)
                        while not (done := queue(event, record)):
                            steps += 1
                            if is_full():
                                break
                        if not done:
                            break
                except EventError as error:
                    batch.refuse(record, error)
            steps = 0
            consumed += 1

        batch.consumed = consumed
        self._write_out(batch)
        self.checkpoint = checkpoint.but(
            offset=records[consumed].offset if consumed < len(records) else end,
            steps=steps,
            decisions=checkpoint.decisions + len(batch.decisions),
            last_read=identify(records[consumed - 1]) if consumed else checkpoint.last_read,
        )
        return batch

    def _check_opening(self, event: Event, record: KafkaRecord, now: int) -> None:
        """Raises EventError if the event would open its region long ago, and so run up fees since."""
        if catalog := self.dispatcher.opening_catalog(event):
            moment = datetime.fromtimestamp(received_by_a_trusted_clock(record, now) / 1000, UTC)
            LocalTime(catalog).check_recent(event, moment)

    def _write_out(self, batch: OutputBatch) -> None:
        decisions: list[Record] = []
        before = len(batch.decisions)
        for step in self.dispatcher.flush():
            decisions += step.decisions
            record, event = step.label, step.event
            if step.failure:
                batch.refuse(record, step.failure)
            elif step.is_last:
                batch.events += 1
                if record.headers and event and event.type in ("arrival", "cancellation"):
                    batch.answered.append((record, before + len(decisions) - 1 if step.decisions else None))
                    if step.repeats:
                        batch.first_answers[record.offset] = step.repeats
        batch.regions += [decision["region"] for decision in decisions]
        batch.decisions += json_lines(decisions).splitlines()
