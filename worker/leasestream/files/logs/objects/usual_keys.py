"""An object's values by field, under the names that they usually go by."""

from collections.abc import Collection
from typing import Any

from leasestream.files.values.cells import is_blank, is_no_date
from leasestream.files.values.clocks import is_clock
from leasestream.files.values.fields import LOOSE, STAY_FIELDS, booking_field_of, field_of
from leasestream.files.values.time_parts import check_same_day, is_bare_date, plain_parts
from leasestream.files.values.times import has_date
from leasestream.files.wording import listed, printable, quoted
from leasestream.model.errors import EventError

_BY_EXACT_NAME_ONLY = ("received_at", "lease", "end", "refund", "replace", "policy", "seed")


def fields_of(
    document: dict[str, Any], resolved: Collection[str] = (), has_stays: bool = False
) -> dict[str, Any]:
    """The object's values by field, but for those `resolved`. The exact name wins, and then the surest."""
    found: dict[str, list[tuple[int, str]]] = {}
    for key, value in document.items():
        if value is not None and (match := field_of(key)):
            found.setdefault(match[0], []).append((-1 if key == match[0] else match[1], key))
    booking = _booking_keys(document)
    if document and not found and not booking and not resolved:
        raise EventError("missing_field", f"none of its keys is a field of an event: {listed(document)}")
    fields = {key: document.get(key) for key in _BY_EXACT_NAME_ONLY}
    for field, keys in found.items():
        if field in resolved:
            continue
        (rank, key), *rivals = sorted(keys)
        fields[field] = document[key]
        for rival_rank, rival in rivals:
            if rival_rank == rank and document[rival] != document[key] and not is_blank(document[rival]):
                message = f"{printable(field)}: {quoted(key)} and {quoted(rival)} disagree; keep one"
                raise EventError("invalid_field", message, field)
    if "time" not in resolved and ("time" not in fields or "date" in fields or "hour" in fields):
        is_check_in = booking.get("start") in dict(found.get("date", ())).values()
        _resolve_time(
            fields, document, is_check_in and (has_stays or bool({"check_out", "days"} & {*booking}))
        )
    if (
        "date" in fields
        and field_of(booking.get("start", ""))
        and not {"booked", "check_out", "days"} & {*booking}
    ):
        del booking["start"]  # A lone `arrival_date` is the time of an ordinary arrival.
    return fields | {field: document[key] for field, key in booking.items() if field not in resolved}


def _resolve_time(fields: dict[str, Any], document: dict[str, Any], date_is_check_in: bool) -> None:
    """Beside `time`, a `date` is the sender's own. Beside `timestamp`, it may be the real one."""
    if not has_date(time := fields.get("time")):
        parts = plain_parts(document)
        fields |= {
            field: document[key] for field, key in parts.items() if field != "date" or field not in fields
        }
        return
    day, hour = fields.pop("date", None), fields.pop("hour", None)
    if day is not None and document.get("time") is None and not date_is_check_in:
        check_same_day(day, time)
    if is_bare_date(time) and (is_clock(hour) or str(hour).isdigit()):
        fields["hour"] = hour


def _booking_keys(document: dict[str, Any]) -> dict[str, str]:
    """The surest key for each field. Rivals are no fault, since the region may not look at any of them."""
    ranked = sorted(
        (key != field, booking_field_of(key), key, field)
        for key, value in document.items()
        if (field := _booking_field(key)) and not (is_blank(value) if field == "place" else is_no_date(value))
    )
    return {field: key for *_, key, field in reversed(ranked)}


def may_count(key: str) -> bool:
    """Whether the key can change an arrival that has a `time`."""
    return bool(field_of(key)) or _booking_field(key) in (*STAY_FIELDS, "place")


def _booking_field(key: str) -> str | None:
    match = booking_field_of(key)
    return match[0] if match and match[1] < LOOSE else None
