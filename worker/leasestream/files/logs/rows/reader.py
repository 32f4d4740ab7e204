"""Events from the rows of a table.

The rows are read twice: first to settle how the whole file writes dates and numbers, then to build events.
"""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC
from typing import Any

from leasestream.files.logs.bookings.columns import has_stays
from leasestream.files.logs.bookings.rows import BookingRows, says_cancelled
from leasestream.files.logs.reading import Cell, Conventions, Note, Reading, ReadOptions, Row
from leasestream.files.logs.row_filter import RowFilter
from leasestream.files.logs.rows.columns import filter_columns, known_columns, match_columns
from leasestream.files.logs.spool import Spool, batched
from leasestream.files.output.spreadsheet import PROBLEM_COLUMN, unguard
from leasestream.files.source import Source
from leasestream.files.tables.delimited import TableRow, undecodable
from leasestream.files.tables.table import Table, open_table
from leasestream.files.values.cells import build_counted, is_null, written_time
from leasestream.files.values.fields import BOOKING_DATES, BOOKING_FIELDS, CANCELLATION_FIELDS, COST_PREFIX
from leasestream.files.values.numbers import DecimalMark
from leasestream.files.values.times import DateOrder
from leasestream.files.wording import listed, quoted, suggestion
from leasestream.model.catalog import Catalog
from leasestream.model.errors import EventError, LeasestreamError, UsageError
from leasestream.model.names import Names

_IN_UTC = re.compile(r"(?<![a-z])(utc|gmt)(?! ?[-+a-z])", re.IGNORECASE)
_PACKED_HOUR = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([01]\d|2[0-4])")
#: Words for no value that are no one's code, as `NA` can be.
_NO_NAME = frozenset(("", "NULL", "null", "\\N", "N/A", "n/a"))


def read_table_log(
    source: Source, options: ReadOptions, row_filter: RowFilter, catalog: Catalog | None, note: Note
) -> Reading:
    """Raises LeasestreamError for a wrong header, or dates or numbers that the file leaves in doubt."""
    names = _names_in(catalog)
    if catalog and options.region and Names(catalog.regions).match(options.region) is None:
        hint = suggestion(options.region, catalog.regions)
        raise UsageError(f"--region {quoted(options.region)} is not in the catalog{hint}")
    likely = [*names, *options.columns.values()]
    with open_table(
        source, lambda row: known_columns(row, options, catalog), note, options.sheet, likely
    ) as table:
        columns = _columns(table, options, catalog, note)
        survey = _Survey(columns)
        kept = _kept_rows(table, columns.values(), row_filter)
        rows = Spool((number, survey.see(row)) for number, row in kept)
    builder = _RowBuilder(table, columns, options, catalog, survey.conventions(table, options, note), note)
    return Reading(
        batched(builder.build(number, *row) for number, row in rows),
        rows=rows.length,
        own_ids="id" in columns,
        has_cancellations=builder.bookings is not None and bool({"type", *CANCELLATION_FIELDS} & {*columns}),
        header=table.header if "id" in columns else ["arrival_id", *table.header],
        separator=table.separator or ",",
        unit=table.unit,
    )


def _kept_rows(table: Table, used: Iterable[int], row_filter: RowFilter) -> Iterator[tuple[int, TableRow]]:
    """Each with its number in the whole table. A malformed row is kept, to be reported."""
    indexes = filter_columns(row_filter.headers, table.header)
    for number, row in enumerate(table.rows([*used, *indexes.values()]), 1):
        _, cells, fault = row
        if not indexes or fault or row_filter.keeps({name: cells[i] for name, i in indexes.items()}.get):
            yield number, row


def _names_in(catalog: Catalog | None) -> set[str]:
    names: set[str] = set()
    for name, region in catalog.regions.items() if catalog else ():
        names.update([name], region.facilities, *(it.services for it in region.facilities.values()))
    return names


def _columns(table: Table, options: ReadOptions, catalog: Catalog | None, note: Note) -> dict[str, int]:
    try:
        columns = match_columns(table, options, catalog, note)
        if fault := undecodable(columns):
            raise LeasestreamError(fault)
    except LeasestreamError as error:
        header = f"{table.unit} {table.header_line}: the header is {listed(filter(None, table.header), 30)}"
        raise LeasestreamError(
            "\n".join(filter(None, (header, undecodable(table.header), str(error))))
        ) from None
    # Above the header there are titles and notes. A row as full as the header may be data.
    if any(sum(map(bool, cells)) >= max(3, len(columns)) for cells in table.above):
        note(f"the header is on {table.unit} {table.header_line}, and the rows above it were not read")
    return columns


class _Survey:
    """Watches the rows go by, to settle the file's conventions."""

    def __init__(self, columns: dict[str, int]) -> None:
        self._times = {field: columns[field] for field in ("date", "time", "hour") if field in columns}
        self._dates = [columns[field] for field in BOOKING_DATES if field in columns]
        self._amounts = [
            i for field, i in columns.items() if field == "count" or field.startswith(COST_PREFIX)
        ]
        self._degrees = [columns[field] for field in ("lat", "lon") if field in columns]
        self._order, self._mark = DateOrder(), DecimalMark()
        self._packed_hours: set[bool] = set()

    def see(self, row: TableRow) -> TableRow:
        line, cells, fault = row
        if fault is None:
            time = written_time({field: cells[i] for field, i in self._times.items()})
            self._order.see(time, line)
            if isinstance(time, str) and time.isdigit():
                self._packed_hours.add(bool(_PACKED_HOUR.fullmatch(time)))
            for index in self._dates:
                self._order.see(cells[index], line)
            for index in self._amounts:
                self._mark.see(cells[index], line)
            for index in self._degrees:
                self._mark.see_degrees(cells[index])
        return row

    def conventions(self, table: Table, options: ReadOptions, note: Note) -> Conventions:
        if self._packed_hours == {True}:
            raise LeasestreamError(
                "its times read as YYYYMMDDHH, and also as seconds since 1970; add 00 to each for the "
                "minutes, or 000 for milliseconds"
            )
        zone = options.timezone
        titles = [
            table.header[index] for index in self._times.values() if _IN_UTC.search(table.header[index])
        ]
        if zone is None and titles:
            note(f"times with no offset were read as UTC, as the header {quoted(titles[0])} says")
            zone = UTC
        remedy = "pass --decimal-comma or --decimal-point"
        return Conventions(
            day_first=self._order.settle() if options.day_first is None else options.day_first,
            decimal_mark=self._mark.settle(table.separator, remedy, options.decimal_mark),
            timezone=zone,
        )


class _RowBuilder:
    def __init__(
        self,
        table: Table,
        columns: dict[str, int],
        options: ReadOptions,
        catalog: Catalog | None,
        conventions: Conventions,
        note: Note,
    ) -> None:
        regions = list(catalog.regions) if catalog else []
        self._region = options.region or (regions[0] if len(regions) == 1 else None)
        self._service = options.service
        self._names = Names(_names_in(catalog))
        self._has_catalog = catalog is not None
        self._columns = columns
        self._conventions = conventions
        self._is_guarded = table.header[0] == PROBLEM_COLUMN
        has_bookings = columns.keys() & BOOKING_FIELDS or has_stays(catalog)
        self.bookings = BookingRows(catalog, conventions, note) if has_bookings else None

    def build(self, number: int, line: int, cells: list[Cell], fault: str | None) -> Row:
        """The row as written gains its id, so that it keeps it in a dead-letter file."""
        if self._is_guarded:
            cells = [unguard(cell) for cell in cells]
        fields: dict[str, Any] = {field: cells[index] for field, index in self._columns.items()}
        has_own_id = fields.get("id", "") not in _NO_NAME
        if "id" not in fields:
            fields["id"] = str(number)
            cells = [fields["id"], *cells]
        elif fields["id"] in _NO_NAME and fault is None:
            fields["id"] = cells[self._columns["id"]] = f"row-{number}"
        try:
            if fault is not None:
                raise EventError("malformed_row", fault)
            if fault := undecodable(fields.values()):
                raise EventError("not_text", fault)
            if self.bookings:
                return self.bookings.build(self._completed(fields), has_own_id), line, cells
            return build_counted(self._completed(fields), self._conventions), line, cells
        except EventError as error:
            return error, line, cells

    def _completed(self, fields: dict[str, Any]) -> dict[str, Any]:
        # A booking system's own `type` column means something else, so only two words are taken from it.
        kind = fields.get("type")
        fields["type"] = "tick" if str(kind).lower() == "tick" else None
        if says_cancelled(kind):
            fields["status"] = kind
        if fields.get("place") in _NO_NAME:
            del fields["place"]
        region, services = fields.get("region", ""), fields.get("services", "")
        if region in _NO_NAME and self._names.match(region) is None:
            fields["region"] = self._region
        if isinstance(services, str) and self._names.match(services) is not None:
            fields["services"] = [services]  # One name, even with a comma in it.
        elif services in _NO_NAME or (self._has_catalog and is_null(services)):
            fields["services"] = self._service
        return fields
