"""Builds an event from loosely written fields, whether they came from a JSON object or a table's row."""

import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from leasestream.files.catalogs.rules import validate_region
from leasestream.files.values.cells import (
    is_blank,
    is_null,
    read_costs,
    read_field,
    read_money,
    read_name,
    read_services,
    stay_fields,
)
from leasestream.files.values.conventions import Conventions
from leasestream.files.values.coordinates import read_coordinates
from leasestream.files.values.stays import read_stay
from leasestream.files.values.time_parts import written_time
from leasestream.files.values.times import read_moment, read_time
from leasestream.files.wording import quoted, suggestion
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

_TYPES = ("arrival", "cancellation", "lease_end", "tick", "catalog", "policy")


def build_event(fields: Mapping[str, Any], conventions: Conventions) -> Event:
    """Builds an event. Raises EventError, naming the first field that is missing or cannot be read."""
    kind = "arrival" if is_blank(fields.get("type")) else read_field("type", fields["type"], _kind)
    common = {
        "region": read_field("region", fields.get("region"), read_name),
        "time": read_field("time", written_time(fields, conventions), read_moment, conventions),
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
        "services": read_field("services", fields.get("services"), read_services),
        "costs": read_costs(fields, conventions.decimal_mark),
    }
    event = Arrival.model_validate(common | own | read_coordinates(fields, needed=own["costs"] is None))
    # Set apart from validation, which might read what was found unreadable here.
    event.place = _location(fields.get("place"))
    if stay := stay_fields(fields):
        event.start, event.days, _ = read_stay(stay, event.time, conventions)
    return event


def _kind(value: object) -> str:
    kind = read_name(value).lower()
    kind = "cancellation" if kind in ("cancel", "cancelled", "canceled", "cancelation") else kind
    if kind not in _TYPES:
        hint = suggestion(kind, _TYPES) or "; if it is the sender's own, pass --column type= or --map it"
        raise ValueError(f"{quoted(value)} is not one of {', '.join(_TYPES)}{hint}")
    return kind


def _seed(value: object) -> int:
    if not re.fullmatch(r"-?[0-9]+", text := read_name(value)):
        raise ValueError(f"{quoted(value)} is not a whole number")
    return int(text)


def _location(value: object) -> str | None:
    try:
        return None if is_blank(value) else read_name(value)
    except ValueError:
        return as_unread(value)


def _lease_end(fields: Mapping[str, Any], conventions: Conventions) -> dict[str, object]:
    terms: dict[str, object] = {"lease": read_field("lease", fields.get("lease"), read_name)}
    if not is_null(fields.get("end")):
        terms["end"] = read_field("end", fields["end"], read_time, conventions).date()
    if not is_null(fields.get("refund")):
        terms["refund"] = read_field("refund", fields["refund"], read_money, conventions.decimal_mark)
    if not isinstance(replace := fields.get("replace"), bool | None):
        raise EventError("invalid_field", f"replace: {quoted(replace)} is not true or false", "replace")
    return terms | {"replace": bool(replace)}


def _receipt(value: object) -> datetime | None:
    """Reads a `received_at`. One that is no time with an offset is the sender's own, and is ignored."""
    try:
        moment = None if value is None else read_time(value)
    except ValueError:
        return None
    return moment if moment and moment.tzinfo else None
