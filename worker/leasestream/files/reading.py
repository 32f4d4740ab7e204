"""What every reader of logs is given, and what it gives back."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import NamedTuple

from leasestream.model.errors import EventError
from leasestream.model.events import Arrival, Event

#: A workbook's number stays a float, so that no decimal mark is applied to it. All else is text.
Cell = str | float
#: Takes a remark for the user that is no reason to stop.
Note = Callable[[str], None]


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


class Crowd(NamedTuple):
    """A row that stands for no client, or for several who differ only in id."""

    arrival: Arrival
    clients: int


#: What a row holds, its line, and the row as written: a JSON text or a table's cells.
Row = tuple[Event | Crowd | EventError, int, bytes | list[Cell]]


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
    #: A table's header, as wide as its rows, and what separates its cells.
    header: list[str] | None = None
    separator: str = ","
    #: What the number of a row counts.
    unit: str = "line"
