"""Which columns or keys could hold a field, going by their first values and then by their names."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date

from leasestream.files.logs.options import ReadOptions
from leasestream.files.logs.row_filter import as_written
from leasestream.files.values.cells import is_no_date
from leasestream.files.values.coordinates import PAIR_FIELDS
from leasestream.files.values.fields import COST_PREFIX, booking_field_of, squeeze
from leasestream.files.values.numbers import is_number, read_degrees
from leasestream.files.values.time_parts import date_in_three
from leasestream.files.values.times import has_date, is_day_number, possible_times
from leasestream.files.wording import Note, closest, listed, printable, quoted
from leasestream.model.catalog import Catalog
from leasestream.model.errors import LeasestreamError
from leasestream.model.names import Names, fold

#: The first values under each header or key that is not read.
Samples = Mapping[str, Sequence[object]]

_STEMS = {"time": "time|date|day", "lat": "^lat|lat$|latit|^y|north", "lon": "^lo?ng?|lo?ng?$|longi|^x|east"}
_STEMS |= {"region": "regi", "services": "serv", "count": "count|total|cases|cum"}
#: When a form was sent in, and when its client comes.
_SUBMISSION = re.compile("timestamp|^ts$|creat")
_ARRIVAL = re.compile("arriv")
_VISIT = re.compile("arriv|checkin|visit|appointment|appt|schedul|pickup|service|admi|start|event")
_RUNNING = re.compile("cumul|^cum|running|todate")


def samples_of(rows: Iterable[Mapping[str, object]]) -> dict[str, list[object]]:
    samples: dict[str, list[object]] = {}
    for row in rows:
        for name, value in row.items():
            samples.setdefault(name, []).extend(() if is_no_date(value) else [value])
    return samples


def holding(samples: Samples, fits: Callable[[object], object]) -> list[str]:
    """The columns in which most values fit."""
    return [name for name, values in samples.items() if 2 * sum(map(bool, map(fits, values))) > len(values)]


def holding_names(samples: Samples, names: Iterable[str]) -> list[str]:
    known = Names(set(names))
    return holding(samples, lambda value: known.find(as_written(value)) is not None) if known else []


def holding_times(samples: Samples) -> list[str]:
    """The columns that hold times. A bare number is one only under a name that says so."""
    written = holding(samples, lambda value: has_date(value) and not is_number(value))
    numbered = holding(samples, lambda value: has_date(value) or is_day_number(value))
    return [
        name for name in samples if name in written or (name in numbered and _is_named_like("time", name))
    ]


def advice(field: str, unread: Samples, catalog: Catalog | None) -> str:
    """The `--column` options that would give the field."""
    names = columns_for(field, unread, catalog)
    options = [f'--column {field}="{printable(name[:80])}"' for name in names[:12]]
    return " or ".join(options) or f"--column {field}=HEADER"


def counts_by_service(unread: Samples, catalog: Catalog | None) -> str:
    """The `--column` options for columns of numbers that are named after services, if there are any."""
    numbers = holding(unread, lambda value: as_written(value).isdigit())
    return " ".join(
        printable(f'--column count:{service}="{name}"')
        for name in numbers
        for service in sorted(services_in(catalog))
        if re.search(rf"(?<![^\W_]){re.escape(fold(service))}(?![^\W_])", fold(name))
    )


def check_other_times(title: str, samples: Samples, unread: Samples, note: Note) -> None:
    """Says which was taken for the time, if others hold dates too. Stops if it is likely the wrong one.

    An export of stays does not stop, since it has a note of its own.
    """
    if not (others := holding_times(unread)):
        return
    has_stays = any((booking_field_of(name) or "-")[0] in ("check_out", "days") for name in unread)
    better = _VISIT if _SUBMISSION.search(squeeze(title)) else _ARRIVAL
    for name in () if has_stays or _ARRIVAL.search(squeeze(title)) else others:
        if better.search(squeeze(name)) and _days(unread[name]) - _days(samples[title]):
            raise rivals("time", [title, name])
    note(took(title, "time", others))


def took(title: str, field: str, others: list[str]) -> str:
    remedy = f"--column {field}=HEADER takes another"
    return printable(f"{quoted(title)} was read as the {field}, and not {listed(others)}; {remedy}")


def check_daily(title: str, options: ReadOptions) -> None:
    if options.running_totals is None and _RUNNING.search(squeeze(title)):
        raise LeasestreamError(
            f"is {quoted(title)} a running total? pass --running-totals if so, or else --no-running-totals"
        )


def rivals(field: str, names: list[str]) -> LeasestreamError:
    remedy = "rename all but one" if len(set(names)) == 1 else f"choose with --column {printable(field)}=NAME"
    return LeasestreamError(f"the columns {listed(names)} could each be the {printable(field)}; {remedy}")


def locates(field: str) -> bool:
    return field in ("lat", "lon", "place", *PAIR_FIELDS) or field.startswith(COST_PREFIX)


def services_in(catalog: Catalog | None) -> set[str]:
    regions = catalog.regions.values() if catalog else ()
    return {service for region in regions for it in region.facilities.values() for service in it.services}


def columns_for(field: str, unread: Samples, catalog: Catalog | None) -> list[str]:
    """The columns that could hold the field. With no values to go by, a name has to do."""
    named = [name for name in unread if _is_named_like(field, name)]
    if field == "time":
        found = [*holding_times(unread), *filter(None, ["+".join(date_in_three(unread))])]
    elif field in ("lat", "lon"):
        bound = 90 if field == "lat" else 180
        found = [name for name in holding(unread, lambda it: _is_degrees(it, bound)) if name in named]
    elif field == "count":
        found = holding(unread, lambda value: as_written(value).isdigit())
    else:
        known = services_in(catalog) if field == "services" else catalog.regions if catalog else ()
        words = holding(unread, lambda value: not is_number(value) and not has_date(value))
        found = holding_names(unread, known) or [name for name in words if name in named]
    return found or [name for name in named if not unread[name]]


def _is_named_like(field: str, name: str) -> bool:
    last = squeeze(name.rpartition(".")[2])
    return bool(re.search(_STEMS[field], last) or closest(field, [last], likeness=0.75))


def _is_degrees(value: object, bound: int) -> bool:
    try:
        degrees = read_degrees(value, "NS" if bound == 90 else "EW")
    except ValueError:
        return False
    return abs(degrees) <= bound and not degrees.is_integer()


def _days(values: Sequence[object]) -> set[date]:
    return {time.date() for value in values for time in possible_times(value)}
