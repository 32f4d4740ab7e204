"""Rows that stand for a number of clients."""

from collections.abc import Mapping
from typing import Any

from leasestream.files.limits import MAX_COUNT
from leasestream.files.logs.events import build_event
from leasestream.files.logs.reading import Crowd
from leasestream.files.values.cells import read_field, read_name
from leasestream.files.values.conventions import Conventions
from leasestream.files.values.numbers import read_number
from leasestream.files.wording import quoted
from leasestream.model.events import Arrival, Event


def build_counted(fields: Mapping[str, Any], conventions: Conventions) -> Event | Crowd:
    """As `build_event`, but a `count` makes the arrival stand for that many clients."""
    event = build_event(fields, conventions)
    if "count" not in fields or not isinstance(event, Arrival):
        return event
    return crowd_of(event, fields, "count", conventions)


def crowd_of(
    arrival: Arrival, fields: Mapping[str, Any], field: str, conventions: Conventions, most: int = MAX_COUNT
) -> Crowd:
    clients = read_field(field, fields[field], _count, conventions.decimal_mark, most)
    if clients != 1:
        read_field("id", f"{arrival.id}#{clients}", read_name)
    return Crowd(arrival, clients, repr(fields.get("series")))


def _count(value: object, mark: str | None, most: int) -> int:
    clients = read_number(value, mark)
    if not clients.is_integer() or not 0 <= clients <= most:
        raise ValueError(f"{quoted(value)} is not a whole number of clients from 0 to {most:,}")
    return int(clients)
