"""Events from JSON Lines and JSON arrays.

With no option that reshapes them, lines go to `parse_event` as they are, and so are read just as a worker
reads messages. An array is a table in all but form: it has default ids and a default region, and resolves
its date order as a whole.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

from leasestream.files.limits import MAX_OBJECTS_AWAITED
from leasestream.files.logs.context import Context
from leasestream.files.logs.messages import parse_event
from leasestream.files.logs.objects.arrays import array_items
from leasestream.files.logs.objects.lists import WrappedLists
from leasestream.files.logs.objects.loading import load_object
from leasestream.files.logs.objects.remarks import remark_on_keys
from leasestream.files.logs.objects.reshaping import Reshaper
from leasestream.files.logs.objects.wrappers import unwrap
from leasestream.files.logs.options import ReadOptions
from leasestream.files.logs.reading import Content, Reading, Row, first_event
from leasestream.files.logs.spool import Spool, batched
from leasestream.files.logs.strays import Strays
from leasestream.files.logs.survey import Survey
from leasestream.files.source import InputFile
from leasestream.files.values.time_parts import RivalDates
from leasestream.files.wording import Note, counted
from leasestream.model.errors import EventError, LeasestreamError, UsageError


def read_json_lines(source: InputFile, context: Context, note: Note) -> Reading:
    options = context.options
    reshaped = options.for_one_row() != ReadOptions()
    reshaper = Reshaper(context, options.conventions, note, is_array=False)
    _require_totals(options)

    def batches() -> Iterator[list[Row]]:
        remark = partial(remark_on_keys, context=context, reshaper=reshaper, note=note, may_stop=False)
        lines = _line_batches(source, reshaper.read if reshaped else parse_event, remark)
        held: list[Row] = []
        for batch in lines if reshaped and source.size is not None else ():
            held += batch
            if len(held) >= MAX_OBJECTS_AWAITED or (held and not reshaper.keys.lacks_vital_key):
                break
        else:
            _require_keys(reshaper)
        yield held
        yield from lines
        _mention_at_end(reshaper, note)

    return Reading(
        batches(),
        reshaped=reshaped,
        own_ids=not options.row_ids,
        has_cancellations=reshaper.reads_bookings,
        names_regions=options.columns.get("region") != "",
    )


def read_json_array(source: InputFile, lists: WrappedLists | None, context: Context, note: Note) -> Reading:
    """Raises LeasestreamError for bad syntax, since nothing shows where the next event would start."""
    options = context.options
    _require_totals(options)
    surveyor = Reshaper(Context(options, context.catalog), options.conventions, note, is_array=True)
    survey = Survey(options, {}, surveyor.reads_stays)

    def surveyed() -> Iterator[tuple[int, bytes]]:
        for number, (line, raw) in enumerate(array_items(source, lists)):
            if number == 0:
                remark_on_keys(raw, context, surveyor, note, may_stop=True)
            try:
                if surveyor.keeps(message := unwrap(load_object(raw), options.unwrap)):
                    survey.see(surveyor.fields(message), line)
            except RivalDates as error:
                raise LeasestreamError(f"line {line}: {error}") from None
            except EventError:
                pass
            yield line, raw

    items = Spool(surveyed())
    _require_keys(surveyor)
    conventions = survey.conventions(None, note)
    if options.day_first is None and not survey.shows_date_order:
        # A `start` that was not surveyed must not be read in an order that nothing has shown.
        conventions = replace(conventions, day_first=None)
    reshaper, strays = Reshaper(context, conventions, note, is_array=True), Strays(context.catalog)

    def read() -> Iterator[Row]:
        for line, raw in items:
            try:
                if (content := reshaper.read(raw)) is not None:
                    strays.see(first_event(content))
                    yield content, line, raw
            except EventError as error:
                yield error, line, raw
        _mention_at_end(reshaper, note)

    rows = Spool(read())
    is_whole = (
        options.first_day is None and options.last_day is None
    )  # Otherwise the days that are kept may be the fewer.
    return Reading(
        batched((strays.judge(content) if is_whole else content, line, raw) for content, line, raw in rows),
        rows=rows.length,
        own_ids=not options.row_ids,
        has_cancellations=reshaper.reads_bookings,
        names_regions=options.columns.get("region") != "",
    )


def _line_batches(
    source: InputFile, read: Callable[[bytes], Content | None], see_first: Callable[[bytes], None]
) -> Iterator[list[Row]]:
    first_line = 1
    for lines in source.lines():
        if first_line == 1:
            see_first(next(filter(None, lines), b""))
        numbered = enumerate(lines, first_line)
        # A few at a time stay in the processor's cache. What a pipe has brought is answered together.
        for some in [numbered] if source.size is None else batched(numbered):
            yield _rows(some, read)
        first_line += len(lines)


def _rows(lines: Iterable[tuple[int, bytes]], read: Callable[[bytes], Content | None]) -> list[Row]:
    rows: list[Row] = []
    for line, raw in lines:
        if raw[:1] == b"{" or raw.strip(b" \t\x1a\xef\xbb\xbf"):
            try:
                if (content := read(raw)) is not None:
                    rows.append((content, line, raw))
            except EventError as error:
                rows.append((error.with_traceback(None), line, raw))
    return rows


def _require_totals(options: ReadOptions) -> None:
    if options.running_totals and not options.has_counts:
        raise UsageError("--running-totals needs the key that holds them; pass --column count=KEY")


def _require_keys(reshaper: Reshaper) -> None:
    if reshaper.keys.lacks_vital_key:
        raise LeasestreamError("\n".join(reshaper.keys.absences()))


def _mention_at_end(reshaper: Reshaper, note: Note) -> None:
    for remark in reshaper.keys.absences():
        note(remark)
    if reshaper.idle_updates:
        note(f"left out {counted(reshaper.idle_updates, 'update')} that changed nothing that is read")
