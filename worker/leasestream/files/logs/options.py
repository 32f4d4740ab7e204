"""The choices that say how a log is read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, tzinfo
from typing import NamedTuple, Self

from leasestream.files.values.conventions import Conventions

#: The default location from which every facility is reached at no cost.
ANYWHERE = "anywhere"
FORMATS = ("jsonl", "json", "table")


class Condition(NamedTuple):
    """One `--where`: rows with this value under this header are wanted, or are not."""

    header: str
    value: str
    is_wanted: bool

    def __str__(self) -> str:
        return f"{self.header}{'=' if self.is_wanted else '!='}{self.value}"


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """What a log may not show by itself. `reading_file.py` has the name of each as an option."""

    # Which files and sheets, and in which order.
    input_format: str | None = None
    encoding: str | None = None
    members: tuple[str, ...] = ()
    sheets: tuple[str, ...] = ()
    all_sheets: bool = False
    sort: bool | None = None

    # What needs the rows around a row, or the catalog's time zones.
    row_ids: bool = False
    running_totals: bool | None = None
    first_day: date | None = None
    last_day: date | None = None

    # How one row is read.
    unwrap: tuple[str, ...] = ()
    #: For a field, the header or key that holds it. Empty, the field is not read.
    columns: Mapping[str, str] = field(default_factory=dict)
    where: tuple[Condition, ...] = ()
    #: For a field, the name that each written value stands for.
    maps: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    region: str | None = None
    service: str | None = None
    place: str | None = None
    timezone: tzinfo | None = None
    local_times: bool = False
    day_first: bool | None = None
    day_numbers: int | None = None
    slots: bool | None = None
    hhmm: bool = False
    decimal_comma: bool | None = None

    def for_one_row(self) -> Self:
        """The options without the choices that are about files, or about the days to keep."""
        return replace(
            self,
            input_format=None,
            encoding=None,
            members=(),
            sheets=(),
            all_sheets=False,
            sort=None,
            running_totals=self.running_totals or None,
            first_day=None,
            last_day=None,
        )

    @property
    def conventions(self) -> Conventions:
        """The conventions for dates and numbers, as far as the options resolve them."""
        return Conventions(
            day_first=self.day_first,
            decimal_mark=None if self.decimal_comma is None else "," if self.decimal_comma else ".",
            timezone=self.timezone,
            local_times=self.local_times,
            day_numbers=self.day_numbers,
            slots=self.slots,
            clock_digits=4 if self.hhmm else None,
        )

    @property
    def has_counts(self) -> bool:
        return any(name and it.partition(":")[0] == "count" for it, name in self.columns.items())
