"""Builds an event from loosely written fields, whether they came from a JSON object or a table's row."""

import re
from collections.abc import Callable, Mapping
from datetime import datetime
from functools import reduce
from typing import Any, TypeVar

from leasestream.files.catalogs.rules import validate_region
from leasestream.files.limits import MAX_COUNT
from leasestream.files.logs.reading import Conventions, Crowd
from leasestream.files.values.fields import COST_PREFIX, STAY_FIELDS
from leasestream.files.values.numbers import read_degrees, read_number
from leasestream.files.values.stays import read_stay
from leasestream.files.values.times import join_time, read_time
from leasestream.files.wording import printable, quoted, suggestion
from leasestream.model import limits
from leasestream.model.errors import EventError
from leasestream.model.events import (
    Arrival,
    Cancellation,
    CatalogChange,
    Event,
    LeaseEnd,
    PolicyChange,
    Tick,
    as_unread,
)

T = TypeVar("T")

#: What databases and statistics programs write for no value.
_NULL_WORDS = frozenset(("", "null", "none", "nil", "na", "n/a", "n.a.", "<na>", "(null)", "\\n"))
_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "x"), True)
_FLAGS |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0"), False)
_NO_DATES = frozenset(("-", "nat", "0000-00-00", "0000-00-00 00:00:00"))
#: Unicode's white space, which is what the models trim from a name. Python's own has four more.
_SPACES = "".join(it for it in map(chr, range(0x3001)) if it.isspace() and not "\x1c" <= it <= "\x1f")
_TYPES = ("arrival", "cancellation", "lease_end", "tick", "catalog", "policy")
_LARGEST_EXACT_FLOAT = 2**53


def is_null(value: object) -> bool:
    return value is None or (isinstance(value, str) and value.strip().lower() in _NULL_WORDS)


def is_blank(value: object) -> bool:
    """Unlike `is_null`, this is for names, among which `NA` is as good as any."""
    return value is None or (isinstance(value, str) and not value.strip(_SPACES))


def is_no_date(value: object) -> bool:
    return is_null(value) or (isinstance(value, str) and value.strip().lower() in _NO_DATES)


def stay_fields(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {field: fields[field] for field in STAY_FIELDS if not is_no_date(fields.get(field))}


def written_time(fields: Mapping[str, Any]) -> object:
    """The event's time as written, put together if date and hour stand apart."""
    time, day = fields.get("time"), fields.get("date")
    if is_null(day) and is_null(time):
        day = fields.get("booked")
    parts = [part for part in (day, time, fields.get("hour")) if not is_null(part)]
    if len(parts) < 2:
        return None if is_null(day) and is_null(time) else parts[0]
    return reduce(join_time, map(str, parts))


def build_event(fields: Mapping[str, Any], conventions: Conventions) -> Event:
    """Raises EventError, naming the first field that is missing or cannot be read."""
    kind = "arrival" if is_blank(fields.get("type")) else read_field("type", fields["type"], _kind)
    common = {
        "region": read_field("region", fields.get("region"), read_name),
        "time": read_field("time", written_time(fields), read_moment, conventions),
        "received_at": _receipt(fields.get("received_at")),
    }
    if kind == "tick":
        return Tick.model_validate(common)
    if kind == "cancellation":
        return Cancellation.model_validate(common | {"id": read_field("id", fields.get("id"), read_name)})
    if kind == "lease_end":
        return LeaseEnd.model_validate(common | _lease_end(fields, conventions))
    if kind == "catalog":
        catalog = read_field("catalog", fields.get("catalog"), validate_region)
        return CatalogChange.model_validate(common | {"catalog": catalog})
    if kind == "policy":
        seed = 0 if fields.get("seed") is None else read_field("seed", fields["seed"], _seed)
        policy = read_field("policy", fields.get("policy"), read_name).lower()
        return PolicyChange.model_validate(common | {"policy": policy, "seed": seed})
    own = {
        "id": read_field("id", fields.get("id"), read_name),
        "services": read_field("services", fields.get("services"), _services),
        "costs": read_costs(fields, conventions.decimal_mark),
    }
    event = Arrival.model_validate(common | own | read_coordinates(fields, needed=own["costs"] is None))
    # Set apart from validation, which might read what was found unreadable here.
    event.place = _place(fields.get("place"))
    if stay := stay_fields(fields):
        event.start, event.days, _ = read_stay(stay, event.time, conventions)
    return event


def build_counted(fields: Mapping[str, Any], conventions: Conventions) -> Event | Crowd:
    """As `build_event`, but a `count` makes the arrival stand for that many clients."""
    event = build_event(fields, conventions)
    if "count" not in fields or not isinstance(event, Arrival):
        return event
    clients = read_field("count", fields["count"], _count, conventions.decimal_mark)
    if clients == 1:
        return event
    read_field("id", f"{event.id}#{clients}", read_name)
    return Crowd(event, clients)


def read_field(field: str, value: object, read: Callable[..., T], *arguments: object) -> T:
    if is_blank(value):
        raise EventError("missing_field", f"{printable(field)}: no value is given", field)
    try:
        return read(value, *arguments)
    except ValueError as error:
        raise EventError("invalid_field", f"{printable(field)}: {error}", field) from None


def read_name(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < _LARGEST_EXACT_FLOAT:
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError(f"expected text or a whole number, not {quoted(value)}")
    name = str(value).strip(_SPACES)
    if not 0 < len(name) <= limits.MAX_NAME_LENGTH:
        raise ValueError(f"{quoted(name)} has {len(name):,} characters; use 1 to {limits.MAX_NAME_LENGTH}")
    return name


def read_flag(value: object) -> bool:
    if (word := str(value).strip().lower()) not in _FLAGS:
        raise ValueError(f"{quoted(value)} is not true or false")
    return _FLAGS[word]


def _kind(value: object) -> str:
    kind = read_name(value).lower()
    kind = "cancellation" if kind in ("cancel", "cancelled", "canceled", "cancelation") else kind
    if kind not in _TYPES:
        raise ValueError(f"{quoted(value)} is not one of {', '.join(_TYPES)}{suggestion(kind, _TYPES)}")
    return kind


def _seed(value: object) -> int:
    if not re.fullmatch(r"-?[0-9]+", text := read_name(value)):
        raise ValueError(f"{quoted(value)} is not a whole number")
    return int(text)


def read_moment(value: object, conventions: Conventions) -> datetime:
    moment, zone = read_time(value, conventions.day_first), conventions.timezone
    return moment.replace(tzinfo=zone) if zone and not moment.tzinfo else moment


def _place(value: object) -> str | None:
    try:
        return None if is_blank(value) else read_name(value)
    except ValueError:
        return as_unread(value)


def _lease_end(fields: Mapping[str, Any], conventions: Conventions) -> dict[str, object]:
    terms: dict[str, object] = {"lease": read_field("lease", fields.get("lease"), read_name)}
    if not is_null(fields.get("end")):
        terms["end"] = read_field("end", fields["end"], read_time, conventions.day_first).date()
    if not is_null(fields.get("refund")):
        terms["refund"] = read_field("refund", fields["refund"], read_money, conventions.decimal_mark)
    if not isinstance(replace := fields.get("replace"), bool | None):
        raise EventError("invalid_field", f"replace: {quoted(replace)} is not true or false", "replace")
    return terms | {"replace": bool(replace)}


def _count(value: object, mark: str | None) -> int:
    clients = read_number(value, mark)
    if not clients.is_integer() or not 0 <= clients <= MAX_COUNT:
        raise ValueError(f"{quoted(value)} is not a whole number of clients from 0 to {MAX_COUNT:,}")
    return int(clients)


def _receipt(value: object) -> datetime | None:
    """A `received_at` that is not a time with an offset is the sender's own field, and is ignored."""
    try:
        moment = None if value is None else read_time(value)
    except ValueError:
        return None
    return moment if moment and moment.tzinfo else None


def _services(value: object) -> list[str]:
    if isinstance(value, str):
        # A list that a script or a database printed keeps its brackets and quotes.
        text = value.strip(_SPACES)
        bracketed = text[0] + text[-1] in ("[]", "{}")
        parts = re.findall("[^|;,\n]+", text[1:-1] if bracketed else text)
        value = [part.strip().strip("'\"") if bracketed else part for part in parts]
    names = [name for name in (value if isinstance(value, list) else [value]) if not is_blank(name)]
    if not 0 < len(names) <= limits.MAX_SERVICES_PER_ARRIVAL:
        raise ValueError(f"{len(names):,} are named; name 1 to {limits.MAX_SERVICES_PER_ARRIVAL}")
    return [read_name(name) for name in names]


def read_coordinates(fields: Mapping[str, Any], needed: bool) -> dict[str, float]:
    given = {
        field: read_field(field, fields[field], _degrees, hemispheres, bound)
        for field, hemispheres, bound in (("lat", "NS", 90), ("lon", "EW", 180))
        if not is_null(fields.get(field))
    }
    if needed and len(given) == 1:
        absent = "lon" if "lat" in given else "lat"
        raise EventError("missing_field", f"{absent}: no value is given; give both lat and lon", absent)
    return given


def _degrees(value: object, hemispheres: str, bound: int) -> float:
    degrees = read_degrees(value, hemispheres)
    if abs(degrees) > bound:
        raise ValueError(f"{quoted(value)} is not between -{bound} and {bound} degrees")
    return degrees


def read_costs(fields: Mapping[str, Any], mark: str | None) -> dict[str, float] | None:
    """A facility with no cost is out of reach. Columns that are all empty give no costs at all."""
    if is_null(fields.get("costs")):
        cells = {
            field.removeprefix(COST_PREFIX): value
            for field, value in fields.items()
            if field.startswith(COST_PREFIX) and not is_null(value)
        }
        if not cells:
            return None
    else:
        cells = fields["costs"]
    return {
        read_field("costs", facility, read_name): read_field(COST_PREFIX + facility, value, read_money, mark)
        for facility, value in read_field("costs", cells, _cost_table).items()
        if not is_null(value)
    }


def _cost_table(value: object) -> dict[str, object]:
    if not isinstance(value, dict):
        raise ValueError(f'expected an object such as {{"rennes": 12.5}}, not {quoted(value)}')
    if len(value) > limits.MAX_FACILITIES_PER_REGION:
        raise ValueError(f"{len(value):,} facilities; the limit is {limits.MAX_FACILITIES_PER_REGION:,}")
    return value


def read_money(value: object, mark: str | None) -> float:
    amount = read_number(value, mark)
    if not 0 <= amount <= limits.MAX_MONEY:
        raise ValueError(f"{quoted(value)} is not between 0 and {limits.MAX_MONEY:g}")
    return amount
