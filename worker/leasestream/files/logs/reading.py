"""What every reader of logs is given, and what it gives back."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import NamedTuple

from leasestream.model.errors import EventError
from leasestream.model.events import Arrival, Cancellation, Event

#: A workbook's number stays a float, so that no decimal mark is applied to it. All else is text.
Cell = str | float
#: Takes a remark for the user that is no reason to stop.
Note = Callable[[str], None]


class Condition(NamedTuple):
    """One `--where`: rows with this value under this header are wanted, or are not."""

    header: str
    value: str
    is_wanted: bool


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """What a log may not show by itself. Each is the command-line option of the same name."""

    input_format: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    #: For a field, the header or key that holds it. Empty, the field is not read.
    columns: Mapping[str, str] = field(default_factory=dict)
    region: str | None = None
    service: str | None = None
    row_ids: bool = False
    timezone: tzinfo | None = None
    day_first: bool | None = None
    decimal_mark: str | None = None
    sort: bool | None = None
    where: tuple[Condition, ...] = ()


@dataclass(frozen=True, slots=True)
class Conventions:
    """How a file writes dates and numbers. None where nothing has settled it."""

    day_first: bool | None = None
    decimal_mark: str | None = None
    #: The zone of times with no offset, if it is not their region's.
    timezone: tzinfo | None = None


class Crowd(NamedTuple):
    """A row that stands for no client, or for several who differ only in id."""

    arrival: Arrival
    clients: int


class Cancelled(NamedTuple):
    """A row that tells of a cancellation, and perhaps of the booking too."""

    cancellation: Cancellation
    booking: Arrival | Crowd | None
    #: False if the row gives no date for the cancellation, which then has the booking's.
    is_dated: bool


Content = Event | Crowd | Cancelled
#: What a row holds, its line, and the row as written: a JSON text or a table's cells.
Row = tuple[Content | EventError, int, bytes | list[Cell]]


def first_event(content: Content) -> Event:
    """The event that gives a row its place in time."""
    if isinstance(content, Cancelled):
        content = content.booking or content.cancellation
    return content.arrival if isinstance(content, Crowd) else content


@dataclass(slots=True)
class Reading:
    """A log whose header, if it has one, is known to be right."""

    batches: Iterator[list[Row]]
    #: The number of rows, if they have all been seen already.
    rows: int | None = None
    #: False if a row as written is the very message that a worker would take for it.
    reshaped: bool = True
    #: False if the ids are the rows' numbers.
    own_ids: bool = True
    #: True if a row may be `Cancelled`.
    has_cancellations: bool = False
    #: A table's header, as wide as its rows, and what separates its cells.
    header: list[str] | None = None
    separator: str = ","
    #: What the number of a row counts.
    unit: str = "line"
