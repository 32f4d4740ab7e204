"""Events from the rows of a table.

The rows are read twice: first to resolve how the whole file writes dates and numbers, then to build events.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from leasestream.files.logs.bookings.columns import has_stays
from leasestream.files.logs.bookings.rows import says_cancelled
from leasestream.files.logs.building import ContentBuilder
from leasestream.files.logs.context import Context
from leasestream.files.logs.headers import find_column
from leasestream.files.logs.hints import services_in
from leasestream.files.logs.reading import Reading, Row
from leasestream.files.logs.rows.columns import known_columns, match_columns
from leasestream.files.logs.spool import Spool, batched
from leasestream.files.logs.survey import Survey
from leasestream.files.output.spreadsheet import PROBLEM_COLUMN, unguard
from leasestream.files.source import InputFile
from leasestream.files.tables.delimited import TableRow, undecodable
from leasestream.files.tables.table import TableFile, open_table
from leasestream.files.values.cells import Cell, is_null
from leasestream.files.values.conventions import Conventions
from leasestream.files.values.fields import BOOKING_FIELDS, CANCELLATION_FIELDS
from leasestream.files.wording import Note, listed, quoted, suggestion
from leasestream.model.catalog import Catalog
from leasestream.model.errors import EventError, LeasestreamError, UsageError
from leasestream.model.names import Names

#: Words for no value that are no one's code, as `NA` can be.
_NO_NAME = frozenset(("", "NULL", "null", "\\N", "N/A", "n/a"))


def read_table_log(source: InputFile, sheet: str | None, context: Context, note: Note) -> Reading:
    """Reads a table as a log. Raises LeasestreamError for a wrong header, or unclear dates or numbers."""
    options, catalog = context.options, context.catalog
    if catalog and options.region and Names(catalog.regions).match(options.region) is None:
        hint = suggestion(options.region, catalog.regions)
        raise UsageError(f"--region {quoted(options.region)} is not in the catalog{hint}")
    likely = [*_names_in(catalog), *options.columns.values()]
    with open_table(source, partial(known_columns, context=context), note, sheet, likely) as table:
        columns = _columns(table, context, note)
        survey = Survey(options, {field: table.header[i] for field, i in columns.items()}, reads_stays=True)
        rows = Spool(_surveyed(_kept_rows(table, columns.values(), context), columns, survey))
    builder = _RowBuilder(table, columns, context, survey.conventions(table.separator, note), note)
    return Reading(
        batched(builder.build(number, *row) for number, row in rows),
        rows=rows.length,
        own_ids="id" in columns,
        has_cancellations=builder.reads_bookings and bool({"type", *CANCELLATION_FIELDS} & {*columns}),
        header=table.header if "id" in columns else ["arrival_id", *table.header],
        separator=table.separator or ",",
        unit=table.unit,
        names_regions="region" in columns,
    )


def _kept_rows(table: TableFile, used: Iterable[int], context: Context) -> Iterator[tuple[int, TableRow]]:
    """Yields the kept rows, each with its number in the log. A malformed one stays, to be reported."""
    row_filter = context.row_filter
    indexes = {name: find_column(name, table.header, "--where") for name in row_filter.headers}
    for row, number in zip(table.rows([*used, *indexes.values()]), context.row_numbers, strict=False):
        _, cells, fault = row
        if not indexes or fault or row_filter.keeps({name: cells[i] for name, i in indexes.items()}.get):
            yield number, row


def _surveyed(
    rows: Iterable[tuple[int, TableRow]], columns: dict[str, int], survey: Survey
) -> Iterator[tuple[int, TableRow]]:
    amounts = [index for field, index in columns.items() if field.partition(":")[0] in ("count", "cost")]
    degrees = [columns[it] for it in ("lat", "lon") if columns.get("lat") != columns.get("lon")]
    for number, (line, cells, fault) in rows:
        if fault is None:
            survey.see({field: cells[index] for field, index in columns.items()}, line)
            survey.see_numbers([cells[i] for i in amounts], [cells[i] for i in degrees], line)
        yield number, (line, cells, fault)


def _names_in(catalog: Catalog | None) -> set[str]:
    regions = catalog.regions if catalog else {}
    return {*regions, *services_in(catalog), *(name for it in regions.values() for name in it.facilities)}


def _columns(table: TableFile, context: Context, note: Note) -> dict[str, int]:
    try:
        columns = match_columns(table, context, note)
        if fault := undecodable(columns):
            raise LeasestreamError(fault)
    except LeasestreamError as error:
        header = f"{table.unit} {table.header_line}: the header is {listed(filter(None, table.header), 30)}"
        lines = header, undecodable(table.header), table.doubt, str(error)
        raise type(error)("\n".join(filter(None, lines))) from None
    # Above the header there are titles and notes. A row as full as the header may be data.
    if any(sum(map(bool, cells)) >= max(3, len(columns)) for cells in table.above):
        note(f"the header is on {table.unit} {table.header_line}, and the rows above it were not read")
    return columns


class _RowBuilder:
    def __init__(
        self,
        table: TableFile,
        columns: dict[str, int],
        context: Context,
        conventions: Conventions,
        note: Note,
    ) -> None:
        self._names = Names(_names_in(context.catalog))
        self._context = context
        self._columns = columns
        self._is_guarded = table.header[0] == PROBLEM_COLUMN
        self.reads_bookings = bool(columns.keys() & BOOKING_FIELDS) or has_stays(context.catalog)
        self._builder = ContentBuilder(
            context, conventions, note, context.default_region, self.reads_bookings
        )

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
            return self._builder.build(self._tidied(fields), has_own_id), line, cells
        except EventError as error:
            return error, line, cells

    def _tidied(self, fields: dict[str, Any]) -> dict[str, Any]:
        if fields.get("place") in _NO_NAME:
            del fields["place"]
        region, services = fields.get("region", ""), fields.get("services", "")
        if region in _NO_NAME and self._names.match(region) is None:
            fields["region"] = None
        if isinstance(services, str) and self._names.match(services) is not None:
            fields["services"] = [services]  # One name, even with a comma in it.
        elif services in _NO_NAME or (self._context.catalog is not None and is_null(services)):
            fields["services"] = None
        self._context.renaming.apply(fields)
        # A booking system's own `type` column means something else, so only two words are taken from it.
        kind = fields.get("type")
        fields["type"] = "tick" if str(kind).lower() == "tick" else None
        if says_cancelled(kind):
            fields["status"] = kind
        return fields
