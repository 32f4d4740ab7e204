"""Events from JSON Lines and JSON arrays.

With no option that reshapes them, lines go to `parse_event` as they are, and so are read just as a worker
reads messages. An array is a table in all but form: it has default ids and a default region, and settles
its date order as a whole.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from leasestream.files.columns import find_columns
from leasestream.files.fields import field_of
from leasestream.files.json_arrays import array_items
from leasestream.files.messages import check_id, fields_of, load_object, parse_event
from leasestream.files.reading import Crowd, Note, Reading, ReadOptions, Row
from leasestream.files.source import Source
from leasestream.files.spool import Spool, batched
from leasestream.files.times import DateOrder
from leasestream.files.values import Conventions, build_counted, is_blank, written_time
from leasestream.model.catalog import Catalog
from leasestream.model.errors import EventError, LeasestreamError
from leasestream.model.events import Event

_AS_THE_WORKER = ReadOptions()


def read_json_lines(source: Source, options: ReadOptions, note: Note) -> Reading:
    reshaped = replace(options, input_format=None, encoding=None, sort=None) != _AS_THE_WORKER
    read = _Reshaper(options).read if reshaped else parse_event
    return Reading(_line_batches(source, read, options, note), reshaped=reshaped, own_ids=not options.row_ids)


def read_json_array(source: Source, options: ReadOptions, catalog: Catalog | None, note: Note) -> Reading:
    """Raises LeasestreamError for bad syntax, since nothing shows where the next event would start."""
    regions = list(catalog.regions) if catalog else []
    options = replace(options, region=options.region or (regions[0] if len(regions) == 1 else None))
    order, surveyor = DateOrder(), _Reshaper(options)

    def surveyed() -> Iterator[tuple[int, bytes]]:
        for number, (line, raw) in enumerate(array_items(source)):
            if number == 0:
                _mention_count(raw, options, note)
            with suppress(EventError):
                order.see(written_time(surveyor.fields(raw)), line)
            yield line, raw

    items = Spool(surveyed())
    if options.day_first is None:
        options = replace(options, day_first=order.settle())
    reshaper = _Reshaper(options, default_ids=True)

    def rows() -> Iterator[Row]:
        for line, raw in items:
            try:
                yield reshaper.read(raw), line, raw
            except EventError as error:
                yield error, line, raw

    return Reading(batched(rows()), rows=items.length, own_ids=not options.row_ids)


def _line_batches(
    source: Source, read: Callable[[bytes], Event | Crowd], options: ReadOptions, note: Note
) -> Iterator[list[Row]]:
    first_line = 1
    for lines in source.lines():
        if first_line == 1:
            _mention_count(lines[0], options, note)
        batch: list[Row] = []
        for line, raw in enumerate(lines, first_line):
            if raw[:1] == b"{" or raw.strip(b" \t\x1a\xef\xbb\xbf"):
                try:
                    batch.append((read(raw), line, raw))
                except EventError as error:
                    batch.append((error.with_traceback(None), line, raw))
        first_line += len(lines)
        yield batch


def _mention_count(raw: bytes, options: ReadOptions, note: Note) -> None:
    with suppress(EventError):
        if "count" not in options.columns and "count" in fields_of(load_object(raw)):
            note("in JSON a count is ignored, as the worker ignores it; to use it, pass --column count=count")


class _Reshaper:
    """Reads the objects of one log in turn, as the options direct."""

    def __init__(self, options: ReadOptions, default_ids: bool = False) -> None:
        self._options = options
        self._default_ids = default_ids
        self._conventions = Conventions(options.day_first, options.decimal_mark, options.timezone)
        self._number = 0

    def read(self, raw: bytes) -> Event | Crowd:
        self._number += 1
        fields = self.fields(raw)
        if self._options.row_ids or (self._default_ids and is_blank(fields.get("id"))):
            fields["id"] = self._number
        for field, default in (("region", self._options.region), ("services", self._options.service)):
            if is_blank(fields.get(field)):
                fields[field] = default
        check_id(fields, raw)
        return build_counted(fields, self._conventions)

    def fields(self, raw: bytes) -> dict[str, Any]:
        document = load_object(raw)
        keys = list(document)
        chosen: dict[str, Any] = {}
        for field, name in self._options.columns.items():
            try:
                found = find_columns({field: name}, keys)
            except LeasestreamError:  # Objects may leave out a key that has no value.
                chosen[field] = None
            else:
                chosen |= {part: document.pop(keys[index], None) for part, index in found.items()}
        replaced = {"count", *self._options.columns, *(("date", "hour") * ("time" in self._options.columns))}
        usual = fields_of(document) if not chosen or any(map(field_of, document)) else {}
        return {field: value for field, value in usual.items() if field not in replaced} | chosen
