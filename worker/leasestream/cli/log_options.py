"""The EVENTS argument and the reader's options, for every command that reads a log."""

import codecs
import functools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from typing import Any
from zoneinfo import ZoneInfo

import click

from leasestream.cli.options import INPUT_PATHS
from leasestream.files.logs.formats import FORMATS
from leasestream.files.logs.log import MOST_REPORTED, Log
from leasestream.files.logs.reading import Condition, ReadOptions
from leasestream.files.output.destination import refuse_overwrite
from leasestream.files.values.fields import BOOKING_FIELDS, COST_PREFIX, booking_field_of, field_of
from leasestream.files.wording import counted, printable, quoted, suggestion

_FIELDS = (
    *("id", "region", "time", "date", "hour", "services", "lat", "lon", "place", "count", "type", "costs"),
    *BOOKING_FIELDS,
)


def _columns(_: click.Context, __: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for pair in pairs:
        written, equals, name = pair.partition("=")
        if not equals:
            raise click.BadParameter(f'write FIELD=HEADER, as in time="Created Date", not {quoted(pair)}')
        field = (field_of(written) or booking_field_of(written) or ("",))[0]
        if field not in _FIELDS and not field.startswith(COST_PREFIX):
            hint = suggestion(written, _FIELDS) or f"; use {', '.join(_FIELDS)} or cost:FACILITY"
            raise click.BadParameter(f"{quoted(written)} is not a field{hint}")
        if field in columns and field != "time":
            raise click.BadParameter(f"{quoted(field)} is given twice")
        columns[field] = f"{columns[field]}+{name.strip()}" if field in columns else name.strip()
    return columns


def _conditions(_: click.Context, __: click.Parameter, pairs: tuple[str, ...]) -> tuple[Condition, ...]:
    conditions = []
    for pair in pairs:
        left, equals, value = pair.partition("=")
        if not equals or not (header := left.removesuffix("!").strip()) or value.startswith("="):
            raise click.BadParameter(f"write HEADER=VALUE or HEADER!=VALUE, not {quoted(pair)}")
        conditions.append(Condition(header, value, is_wanted=not left.endswith("!")))
    return tuple(conditions)


def _encoding(_: click.Context, __: click.Parameter, name: str | None) -> str | None:
    if name is None:
        return None
    try:
        "".encode(name)
        b"\0\0\0\0".decode(name)
    except (LookupError, ValueError):
        raise click.BadParameter(f"unknown encoding {quoted(name)}; use a name such as cp1250") from None
    return codecs.lookup(name).name


def _zone(_: click.Context, __: click.Parameter, name: str | None) -> ZoneInfo | None:
    try:
        return None if name is None else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise click.BadParameter(f"unknown time zone {quoted(name)}; use one such as Europe/Paris") from None


def _mark(_: click.Context, __: click.Parameter, comma: bool | None) -> str | None:
    return None if comma is None else "," if comma else "."


_OPTIONS = (
    click.argument("events", metavar="EVENTS"),
    click.option(
        "--column",
        "columns",
        metavar="FIELD=HEADER",
        multiple=True,
        callback=_columns,
        help='Where a field is, as in time="Created Date". time=DATE+HOUR joins two columns, and '
        "lat=data.lat reaches into nested JSON.",
    ),
    click.option(
        "--where",
        metavar="HEADER=VALUE",
        multiple=True,
        callback=_conditions,
        help="Keep only the rows with this value, or with HEADER!=VALUE only the others. May be repeated.",
    ),
    click.option("--region", metavar="NAME", help="The region of rows that name none."),
    click.option("--service", metavar="NAME", help="The services of rows that name none."),
    click.option("--row-ids", is_flag=True, help="Number the rows, and take those numbers as ids."),
    click.option("--day-first/--month-first", default=None, help="How to read a date such as 3/4/2025."),
    click.option(
        "--decimal-comma/--decimal-point",
        "decimal_mark",
        default=None,
        callback=_mark,
        help="How to read a number such as 1,234.",
    ),
    click.option(
        "--timezone",
        metavar="ZONE",
        callback=_zone,
        help="The zone of times with no offset, if it is not their region's.",
    ),
    click.option(
        "--sort/--no-sort", default=None, help="Sort by time. By default, tables are and JSON is not."
    ),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook to read."),
    click.option("--encoding", metavar="NAME", callback=_encoding, help="A code page, such as cp1250."),
    click.option("--input-format", type=click.Choice(FORMATS), help="Needed only if it is told wrongly."),
    click.option("--dead-letters", metavar="FILE", help="Save unreadable rows here, to mend and replay."),
)


def log_options(command: Callable[..., None]) -> Callable[..., None]:
    """Passes the command `log: Log`. When it returns, the exit status is 1 if a row was unreadable."""

    @functools.wraps(command)
    def with_log(events: str, dead_letters: str | None, **others: Any) -> None:
        context = click.get_current_context()
        options = ReadOptions(**{option.name: others.pop(option.name) for option in fields(ReadOptions)})
        if dead_letters == "-":
            raise click.BadParameter("name a file", param_hint="--dead-letters")
        inputs = (events, *context.meta.get(INPUT_PATHS, ()))
        refuse_overwrite("--dead-letters", dead_letters, *inputs)
        refuse_overwrite("--out", others.get("out"), dead_letters, *inputs)
        with Log(events, options, dead_letters, _report) as log:
            command(log=log, **others)
        if log.unreadable:
            click.echo(_closing_words(log), err=True)
            context.exit(1)

    for option in reversed(_OPTIONS):
        option(with_log)
    return with_log


def _report(line: str) -> None:
    with suppress(BrokenPipeError):  # The run is still wanted when its remarks no longer are.
        click.echo(line, err=True)


def _closing_words(log: Log) -> str:
    words = f"error: {log.name}: {counted(log.unreadable, 'event')} could not be used"
    if log.unreadable > MOST_REPORTED:
        words += ", of which the first are shown above"
    if log.dead_letters is None:
        return f"{words}; --dead-letters FILE saves such rows, to mend and replay"
    return f"{words}; the rows are saved in {printable(str(log.dead_letters))}"
