"""Events from JSON Lines and JSON arrays.

With no option that reshapes them, lines go to `parse_event` as they are, and so are read just as a worker
reads messages. An array is a table in all but form: it has default ids and a default region, and settles
its date order as a whole.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from leasestream.files.logs.bookings.columns import has_stays
from leasestream.files.logs.bookings.rows import BookingRows
from leasestream.files.logs.messages import check_id, fields_of, is_field, load_object, parse_event
from leasestream.files.logs.objects.arrays import array_items
from leasestream.files.logs.objects.keys import ChosenKeys
from leasestream.files.logs.reading import Content, Conventions, Note, Reading, ReadOptions, Row
from leasestream.files.logs.row_filter import RowFilter
from leasestream.files.logs.spool import Spool, batched
from leasestream.files.source import Source
from leasestream.files.values.cells import build_counted, is_blank, written_time
from leasestream.files.values.fields import (
    BOOKING_DATES,
    BOOKING_FIELDS,
    CANCELLATION_FIELDS,
    LOOSE,
    STAY_FIELDS,
    booking_field_of,
)
from leasestream.files.values.times import DateOrder
from leasestream.files.wording import printable
from leasestream.model.catalog import Catalog
from leasestream.model.errors import EventError

_AS_THE_WORKER = ReadOptions()


def read_json_lines(
    source: Source, options: ReadOptions, row_filter: RowFilter, catalog: Catalog | None, note: Note
) -> Reading:
    reshaped = replace(options, input_format=None, encoding=None, sort=None) != _AS_THE_WORKER
    reshaper = _Reshaper(options, row_filter, catalog, note, is_array=False)

    def batches() -> Iterator[list[Row]]:
        yield from _line_batches(source, reshaper.read if reshaped else parse_event, reshaper)
        reshaper.mention_absent_keys()

    return Reading(
        batches(),
        reshaped=reshaped,
        own_ids=not options.row_ids,
        has_cancellations=reshaper.reads_cancellations,
    )


def read_json_array(
    source: Source, options: ReadOptions, row_filter: RowFilter, catalog: Catalog | None, note: Note
) -> Reading:
    """Raises LeasestreamError for bad syntax, since nothing shows where the next event would start."""
    regions = list(catalog.regions) if catalog else []
    options = replace(options, region=options.region or (regions[0] if len(regions) == 1 else None))
    order, surveyor = DateOrder(), _Reshaper(options, RowFilter(options.where), catalog, note, is_array=True)

    def surveyed() -> Iterator[tuple[int, bytes]]:
        for number, (line, raw) in enumerate(array_items(source)):
            if number == 0:
                surveyor.mention_unread_keys(raw)
            with suppress(EventError):
                for value in surveyor.dates(raw):
                    order.see(value, line)
            yield line, raw

    items = Spool(surveyed())
    surveyor.mention_absent_keys()
    if options.day_first is None:
        day_first = order.settle()
        # A `start` that was not surveyed must not be read in an order that nothing has shown.
        options = replace(options, day_first=day_first if order.has_evidence else None)
    reshaper = _Reshaper(options, row_filter, catalog, note, is_array=True)

    def rows() -> Iterator[Row]:
        for line, raw in items:
            try:
                if (content := reshaper.read(raw)) is not None:
                    yield content, line, raw
            except EventError as error:
                yield error, line, raw

    return Reading(
        batched(rows()),
        rows=items.length,
        own_ids=not options.row_ids,
        has_cancellations=reshaper.reads_cancellations,
    )


def _line_batches(
    source: Source, read: Callable[[bytes], Content | None], reshaper: "_Reshaper"
) -> Iterator[list[Row]]:
    first_line = 1
    for lines in source.lines():
        if first_line == 1:
            reshaper.mention_unread_keys(lines[0])
        batch: list[Row] = []
        for line, raw in enumerate(lines, first_line):
            if raw[:1] == b"{" or raw.strip(b" \t\x1a\xef\xbb\xbf"):
                try:
                    if (content := read(raw)) is not None:
                        batch.append((content, line, raw))
                except EventError as error:
                    batch.append((error.with_traceback(None), line, raw))
        first_line += len(lines)
        yield batch


class _Reshaper:
    """Reads the objects of one log in turn, as the options direct."""

    def __init__(
        self, options: ReadOptions, row_filter: RowFilter, catalog: Catalog | None, note: Note, is_array: bool
    ) -> None:
        self._options = options
        self._filter = row_filter
        self._note = note
        self._is_array = is_array
        self._keys = ChosenKeys(options.columns, row_filter.headers)
        self._conventions = Conventions(options.day_first, options.decimal_mark, options.timezone)
        self._has_stays = has_stays(catalog)
        is_export = any(map(options.columns.get, BOOKING_FIELDS)) or (is_array and self._has_stays)
        self._bookings = BookingRows(catalog, self._conventions, note) if is_export else None
        self._reads_dates = is_export and (self._has_stays or catalog is None)
        self.reads_cancellations = is_export
        self._number = 0

    def read(self, raw: bytes) -> Content | None:
        """None for an object that `--where` leaves out."""
        self._number += 1
        if (fields := self._fields(raw)) is None:
            return None
        has_own_id = not (self._options.row_ids or is_blank(fields.get("id")))
        if self._options.row_ids or (self._is_array and not has_own_id):
            fields["id"] = self._number
        for field, default in (("region", self._options.region), ("services", self._options.service)):
            if is_blank(fields.get(field)):
                fields[field] = default
        check_id(fields, raw)
        if self._bookings:
            return self._bookings.build(fields, has_own_id)
        return build_counted(fields, self._conventions)

    def dates(self, raw: bytes) -> list[object]:
        fields = self._fields(raw) or {}
        return [written_time(fields), *(fields.get(field) for field in BOOKING_DATES if self._reads_dates)]

    def mention_unread_keys(self, raw: bytes) -> None:
        """Those of a log's first object that a table would have read."""
        with suppress(EventError):
            document = load_object(raw)
            fields = fields_of(document)
            if "count" not in self._options.columns and "count" in fields:
                self._note(
                    "in JSON a count is ignored, as the worker ignores it; to use it, pass "
                    "--column count=count"
                )
            if self._bookings or not (self._has_stays or fields.keys() & STAY_FIELDS):
                return
            keys = ((booking_field_of(key), key) for key in document)
            unread = [*CANCELLATION_FIELDS, *(["booked"] if "date" in fields else [])]
            if pairs := [
                f"--column {it[0]}={key}" for it, key in keys if it and it[0] in unread and it[1] < LOOSE
            ]:
                self._note(
                    "an object is one event here, as it is for the worker; to read the objects as a booking "
                    f"export, in a region with `stays: true`, pass {printable(' '.join(pairs))}"
                )

    def mention_absent_keys(self) -> None:
        for remark in self._keys.absences():
            self._note(remark)

    def _fields(self, raw: bytes) -> dict[str, Any] | None:
        document = load_object(raw)
        if not self._filter.keeps(lambda name: self._keys.value(document, name)):
            return None
        chosen = self._keys.take(document)
        replaced = {"count", *self._options.columns}
        if "time" in replaced:
            replaced |= {"date", "hour", "booked"}
        usual = fields_of(document) if not chosen or any(map(is_field, document)) else {}
        return {field: value for field, value in usual.items() if field not in replaced} | chosen
