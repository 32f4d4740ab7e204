"""What every reader of logs gives back."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from leasestream.files.values.cells import Cell
from leasestream.model.errors import EventError
from leasestream.model.events import Arrival, Cancellation, Event


class Crowd(NamedTuple):
    """A row with a count. Its clients differ only in id."""

    arrival: Arrival
    clients: int
    #: With running totals, what tells its series from others that give the same arrival.
    series: str = ""


class Crowds(NamedTuple):
    """A row with a count for each of several services."""

    members: list[Crowd]


class CancelledRow(NamedTuple):
    """A row that tells of a cancellation, and perhaps of the booking too."""

    cancellation: Cancellation
    booking: Arrival | Crowd | None
    #: False if the row gives no date for the cancellation, which then has the booking's.
    is_dated: bool


Content = Event | Crowd | Crowds | CancelledRow
#: A row's line. In a log of several files or sheets, the number of its part comes first.
Spot = int | tuple[int, int]
#: What a row holds, its line, and the row as written: a JSON text or a table's cells.
Row = tuple[Content | EventError, Spot, bytes | list[Cell]]


def first_event(content: Content) -> Event:
    """The event that gives a row its time."""
    if isinstance(content, CancelledRow):
        content = content.booking or content.cancellation
    elif isinstance(content, Crowds):
        content = content.members[0]
    return content.arrival if isinstance(content, Crowd) else content


@dataclass(slots=True)
class Reading:
    """A file or sheet whose header, if it has one, is known to be right."""

    batches: Iterator[list[Row]]
    #: The number of rows, if they have all been seen already.
    rows: int | None = None
    #: False if a row as written is the very message that a worker would take for it.
    reshaped: bool = True
    #: False if the ids are the rows' numbers.
    own_ids: bool = True
    #: True if a row may be `CancelledRow`.
    has_cancellations: bool = False
    #: A table's header, as wide as its rows, and what separates its cells.
    header: list[str] | None = None
    separator: str = ","
    #: What the number of a row counts.
    unit: str = "line"
    #: Whether a column gives the region.
    names_regions: bool = True
