"""The unit in which the engine works: an event is taken in one step, unless it crosses a long gap."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from leasestream.model.decisions import Record
from leasestream.model.errors import EventError, LeasestreamError
from leasestream.model.events import Event


@dataclass(slots=True, eq=False)
class Step:
    """One step, and what came of it. Its decisions may be missing until the dispatcher is flushed."""

    #: None for the close of a log's last day.
    event: Event | None
    decisions: list[Record]
    #: Whatever the caller queued the event with.
    label: Any = None
    #: Whether it may close the days before its event, however many they are.
    is_unbounded: bool = False
    #: False if it only closed days, so that the event needs another step.
    is_last: bool = True
    #: For an event that had come before: the `seq` of its first answer, or 0 if that is not known.
    repeats: int | None = None
    #: Set if a bug kept it from being taken. It has then changed nothing.
    failure: EventError | None = None

    @property
    def days_closed(self) -> int:
        return sum(record["type"] == "day_closed" for record in self.decisions) if self.decisions else 0


def decisions_or_stop(steps: Iterable[Step]) -> list[Record]:
    """The decisions of these steps, for a run that a failed one would spoil. Raises LeasestreamError."""
    decisions: list[Record] = []
    for step in steps:
        if step.failure:
            raise LeasestreamError(step.failure.message) from step.failure.__cause__
        decisions += step.decisions
    return decisions
