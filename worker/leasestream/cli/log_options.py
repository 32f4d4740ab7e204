"""The EVENTS argument and the reader's options, for every command that reads a log."""

import functools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

from leasestream.cli.options import INPUT_PATHS
from leasestream.files.logs.log import MOST_REPORTED, Log
from leasestream.files.logs.options import ANYWHERE, FORMATS, ReadOptions
from leasestream.files.logs.reading_file import (
    SETTING_KEYS,
    BadSetting,
    load_reading,
    with_settings,
    write_reading,
)
from leasestream.files.output.destination import refuse_overwrite
from leasestream.files.values.conventions import DAY_ZERO
from leasestream.files.wording import counted, printable

_Decorator = Callable[[Callable[..., None]], Any]


def _repeated(flag: str, metavar: str, help: str) -> _Decorator:
    return click.option(flag, metavar=metavar, multiple=True, help=f"{help} May be repeated.")


def _switch(flags: str, help: str) -> _Decorator:
    return click.option(flags, is_flag=True, default=None, help=help)


#: Each but the first two and the last is a key of a reading file.
_OPTIONS = (
    click.option(
        "--reading", metavar="FILE", help="Take the options below from this file. A flag wins over it."
    ),
    click.option(
        "--save-reading", metavar="FILE", help="Save them in this file, for next time and for the worker."
    ),
    _repeated(
        "--column",
        "FIELD=HEADER",
        'Where a field is: time="Created Date", time=YEAR+MONTH+DAY, lat=data.lat, count:ward=HEADER.',
    ),
    _repeated("--unwrap", "KEY", "The key in JSON under which the event is, or the list of events."),
    _repeated(
        "--where", "HEADER=VALUE", "Keep only the rows with this value, or with HEADER!=VALUE the others."
    ),
    _repeated("--map", "FIELD:VALUE=NAME", "What a value stands for, as in service:A=ward. * is all others."),
    click.option("--from", metavar="DATE", help="Leave out the rows before this day."),
    click.option("--to", metavar="DATE", help="Leave out the rows after this day."),
    click.option("--region", metavar="NAME", help="The region of rows that name none."),
    click.option("--service", metavar="NAME", help="The services of rows that name none."),
    click.option(
        "--place",
        metavar="NAME",
        help=f"For rows with none: a place, a facility, LAT,LON, or `{ANYWHERE}` for no connection cost.",
    ),
    _switch("--row-ids", "Number the rows, and take those numbers as ids."),
    _switch("--running-totals/--no-running-totals", "Whether a count includes all those before it."),
    _switch("--day-first/--month-first", "How to read a date such as 3/4/2025."),
    click.option(
        "--day-numbers",
        type=click.Choice([str(year) for year in DAY_ZERO]),
        help="Read 45730 as a number of days since then. Spreadsheets count from 1900.",
    ),
    _switch("--slots/--offsets", "How to read a time such as 09:00-10:00."),
    _switch("--hhmm", "Read 24 in an hour column as 00:24."),
    click.option(
        "--timezone", metavar="ZONE", help="The zone of times with no offset, if it is not their region's."
    ),
    _switch(
        "--local-times",
        "Take times as written, and ignore their offsets. For dates exported as UTC midnight.",
    ),
    _switch("--decimal-comma/--decimal-point", "How to read a number such as 1,234."),
    _switch("--sort/--no-sort", "Sort by time. By default, tables and several files are, and JSON is not."),
    _repeated("--sheet", "NAME", "A sheet of a workbook to read."),
    _switch("--all-sheets", "Read every sheet that holds events."),
    _repeated("--member", "NAME", "A file in a zip archive to read, or a pattern such as 'trips*'."),
    click.option("--encoding", metavar="NAME", help="A code page, such as cp1250."),
    click.option("--input-format", type=click.Choice(FORMATS), help="Needed only if it is told wrongly."),
    click.option("--dead-letters", metavar="FILE", help="Save unreadable rows here, to mend and replay."),
)


def reader_options(command: Callable[..., None]) -> Callable[..., None]:
    """Passes the command `options: ReadOptions`, `save_reading` and `dead_letters`."""

    @functools.wraps(command)
    def with_options(reading: str | None, **others: Any) -> None:
        given = {key: others.pop(key.replace("-", "_")) for key in SETTING_KEYS}
        saved = load_reading(reading) if reading else ReadOptions()
        try:
            options = with_settings(
                saved, {key: value for key, value in given.items() if value not in (None, ())}
            )
        except BadSetting as error:
            raise click.BadParameter(str(error), param_hint=f"'--{error.key}'") from None
        for name in ("dead_letters", "save_reading"):
            if others[name] == "-":
                raise click.BadParameter("name a file", param_hint=f"--{name.replace('_', '-')}")
        refuse_overwrite("--dead-letters", others["dead_letters"], reading, others["save_reading"])
        refuse_overwrite("--out", others.get("out"), reading, others["save_reading"])
        command(options=options, **others)

    for option in reversed(_OPTIONS):
        option(with_options)
    return with_options


def log_options(command: Callable[..., None]) -> Callable[..., None]:
    """Passes the command `log: Log`. When it returns, the exit status is 1 if a row was unreadable."""

    @functools.wraps(command)
    def with_log(
        events: tuple[str, ...],
        options: ReadOptions,
        save_reading: str | None,
        dead_letters: str | None,
        **others: Any,
    ) -> None:
        inputs = (*events, *click.get_current_context().meta.get(INPUT_PATHS, ()))
        refuse_overwrite("--save-reading", save_reading, *inputs, others.get("decisions"))
        refuse_overwrite("--out", others.get("out"), dead_letters, *inputs)
        with open_log(events, options, dead_letters) as log:
            command(log=log, **others)
            if save_reading:
                write_reading(options, save_reading)

    return click.argument("events", metavar="EVENTS...", nargs=-1, required=True)(reader_options(with_log))


@contextmanager
def open_log(events: Sequence[str], options: ReadOptions, dead_letters: str | None) -> Iterator[Log]:
    """Opens a log for the block. Afterwards, the exit status is 1 if a row was unreadable."""
    context = click.get_current_context()
    refuse_overwrite("--dead-letters", dead_letters, *events, *context.meta.get(INPUT_PATHS, ()))
    with Log(events, options, dead_letters, _report) as log:
        yield log
    if log.unreadable:
        click.echo(_closing_words(log), err=True)
        context.exit(1)


def _report(line: str) -> None:
    click.echo(line, err=True)


def _closing_words(log: Log) -> str:
    words = f"error: {log.name}: {counted(log.unreadable, 'event')} could not be used"
    if log.unreadable > MOST_REPORTED:
        words += ", of which the first are shown above"
    if log.dead_letters is None:
        return f"{words}; --dead-letters FILE saves such rows, to mend and replay"
    return f"{words}; the rows are saved in {printable(str(log.dead_letters))}"
