"""One JSON message to one event, for the worker and for logs alike.

`parse_event` is a function of the bytes alone, so a replay of the topic accepts and refuses what the
worker did. An arrival in the exact format is validated in one call to pydantic. Anything else takes the
slower, forgiving path, which reads the exact format the same way.
"""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date, tzinfo
from typing import Any, Literal

from pydantic import ValidationError
from pydantic_core import TzInfo, from_json

from leasestream.files.encodings import decode_message, is_utf8, wide_encoding
from leasestream.files.limits import MAX_KEYS, TOO_DEEP, is_too_deep
from leasestream.files.logs.events import build_event
from leasestream.files.values.cells import is_blank, is_no_date
from leasestream.files.values.clocks import is_clock
from leasestream.files.values.conventions import NO_CONVENTIONS
from leasestream.files.values.fields import LOOSE, STAY_FIELDS, booking_field_of, field_of
from leasestream.files.values.time_parts import check_same_day, is_bare_date, plain_parts
from leasestream.files.values.times import has_date
from leasestream.files.wording import listed, printable, quoted
from leasestream.model.errors import EventError
from leasestream.model.events import Arrival, Event
from leasestream.model.limits import MAX_MESSAGE_BYTES, MAX_NAME_LENGTH, MAX_NESTING, MAX_STAY_DAYS

_validate_arrival = Arrival.__pydantic_validator__.validate_json
_EXACT_KEYS = frozenset(Arrival.model_fields)
_BY_EXACT_NAME_ONLY = ("received_at", "lease", "end", "refund", "replace", "policy", "seed")
_SURE_OFFSETS = frozenset((None, *(TzInfo(60 * it) for it in range(0, 14 * 60 + 1, 15))))
_WESTERN_OFFSETS = frozenset(TzInfo(-3600 * it) for it in range(1, 13))
_MAY_BE_A_SLOT = re.compile(rb"-\d\d[ _]\d\d:\d\d-")
_FRAME_BYTES = 5
_SEND_UTF8 = "write it as UTF-8, or for a file pass --encoding"


def parse_event(raw: bytes) -> Event:
    """Raises EventError, and nothing else, if the bytes are not an event."""
    # An unknown key may be a known one spelt another way, so at first none is let through.
    arrival = _exact_arrival(raw, "forbid") if len(raw) <= MAX_MESSAGE_BYTES else None
    if arrival is not None:
        return arrival
    document = load_object(raw)
    others = document.keys() - _EXACT_KEYS
    if others and not any(map(_may_count, others)) and (arrival := _exact_arrival(raw, "ignore")) is not None:
        return arrival
    try:
        fields = fields_of(document)
        check_id(fields, raw)
        return build_event(fields, NO_CONVENTIONS)
    except EventError as error:
        raise pointing_inside(error, document) from None


def pointing_inside(error: EventError, document: dict[str, Any]) -> EventError:
    """If the object is only a wrapper, that is its real fault."""
    if (error.reason == "missing_field" or error.field == "type") and (keys := wrappers_in(document)):
        return wrapped(error.reason, keys)
    return error


def wrapped(reason: str, keys: list[str]) -> EventError:
    options = printable(" ".join(f"--unwrap {key[:80]}" for key in keys))
    return EventError(reason, f"the event is inside {quoted('.'.join(keys))}; pass {options}")


def wrappers_in(document: dict[str, Any], levels: int = 3) -> list[str]:
    """The keys that lead to an object, or a list of objects, that has more of an event than this one."""
    own = _telling_fields(document)
    for key, value in document.items() if levels and "services" not in own else ():
        inner = as_object(value[0] if isinstance(value, list) and value else value)
        if inner is None or (key == "before" and document.get("after")):
            continue
        found = _telling_fields(inner)
        if len(found) > 1 and found - own - {"id", "lat", "lon"}:
            return [key]
        if deeper := wrappers_in(inner, levels - 1):
            return [key, *deeper]
    return []


def as_object(value: object) -> dict[str, Any] | None:
    """An object may be held as text, as kcat does, with or without a schema registry's frame."""
    if isinstance(value, str):
        text = value[_FRAME_BYTES:] if value.startswith("\0") else value
        with suppress(EventError):
            return load_object(text.encode(errors="replace")) if text.lstrip().startswith("{") else None
    return value if isinstance(value, dict) else None


def is_framed(raw: bytes) -> bool:
    """A schema registry's serializer writes a zero byte and the schema's id before each value."""
    return raw.startswith(b"\0") and len(raw) > _FRAME_BYTES and not wide_encoding(raw)


def _telling_fields(document: dict[str, Any]) -> set[str]:
    fields = {match[0] for key in document if (match := field_of(key) or booking_field_of(key))}
    return fields & {"id", "region", "time", "date", "booked", "start", "services", "lat", "lon", "place"}


def is_field(key: str) -> bool:
    return bool(field_of(key) or _booking_field(key))


def _may_count(key: str) -> bool:
    """Whether the key can change an arrival that has a `time`."""
    return bool(field_of(key)) or _booking_field(key) in (*STAY_FIELDS, "place")


def _booking_field(key: str) -> str | None:
    match = booking_field_of(key)
    return match[0] if match and match[1] < LOOSE else None


def _exact_arrival(raw: bytes, unknown_keys: Literal["forbid", "ignore"]) -> Arrival | None:
    try:
        arrival: Arrival = _validate_arrival(raw, strict=True, extra=unknown_keys)
    except ValidationError:
        return None
    # pydantic takes "20250314" for epoch seconds. All such misreadings fall outside these years.
    if (
        1980 < arrival.time.year < 2100
        and ((zone := arrival.time.tzinfo) in _SURE_OFFSETS or _is_surely_west(zone, raw))
        and (arrival.received_at is None or 1980 < arrival.received_at.year < 2100)
        and (arrival.lat is None) is (arrival.lon is None)
        and (arrival.start is None or (type(arrival.start) is date and 1980 < arrival.start.year < 2100))
        and (arrival.days is None or (type(arrival.days) is int and 0 < arrival.days <= MAX_STAY_DAYS))
        and (arrival.place is None or _is_plain_place(arrival.place))
    ):
        return arrival
    return None


def _is_surely_west(offset: tzinfo | None, raw: bytes) -> bool:
    """pydantic takes the end of the slot 09:00-10:00 for an offset."""
    return offset in _WESTERN_OFFSETS and not _MAY_BE_A_SLOT.search(raw)


def _is_plain_place(place: str) -> bool:
    """The model keeps any value as text, where the forgiving path drops a blank and makes 12 of 12.0."""
    return not (is_blank(place) or place.endswith(".0") or "e+" in place or len(place) == MAX_NAME_LENGTH)


def check_id(fields: dict[str, Any], raw: bytes) -> None:
    """Refuses an id whose letters rest on a guess. A wrong guess at another name shows, in the catalog."""
    name = fields.get("id")
    if isinstance(name, str) and not (name.isascii() or is_utf8(raw) or wide_encoding(raw) or is_framed(raw)):
        raise EventError("not_text", f"id: its letters are in an unknown code page; {_SEND_UTF8}", "id")


def load_object(raw: bytes) -> dict[str, Any]:
    """The JSON object in a message. Raises EventError if there is none, or it is beyond the limits."""
    if len(raw) > MAX_MESSAGE_BYTES:
        raise EventError("too_large", f"{len(raw):,} bytes; the limit for an event is {MAX_MESSAGE_BYTES:,}")
    try:
        document = from_json(raw)
    except ValueError:
        document = _load_framed(raw) if is_framed(raw) else _load_other_encoding(raw)
    if not isinstance(document, dict):
        raise EventError("not_an_object", f"expected a JSON object, not {quoted(document)}")
    if len(document) > MAX_KEYS:
        raise EventError("too_large", f"{len(document):,} keys; the limit for an event is {MAX_KEYS:,}")
    if raw.count(b"[") + raw.count(b"{") > MAX_NESTING and is_too_deep(document):
        raise EventError("too_deep", TOO_DEEP)
    return document


def fields_of(
    document: dict[str, Any], settled: Collection[str] = (), has_stays: bool = False
) -> dict[str, Any]:
    """The object's values by field, but for those `settled`. The exact name wins, and then the surest."""
    found: dict[str, list[tuple[int, str]]] = {}
    for key, value in document.items():
        if value is not None and (match := field_of(key)):
            found.setdefault(match[0], []).append((-1 if key == match[0] else match[1], key))
    booking = _booking_keys(document)
    if document and not found and not booking and not settled:
        raise EventError("missing_field", f"none of its keys is a field of an event: {listed(document)}")
    fields = {key: document.get(key) for key in _BY_EXACT_NAME_ONLY}
    for field, keys in found.items():
        if field in settled:
            continue
        (rank, key), *rivals = sorted(keys)
        fields[field] = document[key]
        for rival_rank, rival in rivals:
            if rival_rank == rank and document[rival] != document[key] and not is_blank(document[rival]):
                message = f"{printable(field)}: {quoted(key)} and {quoted(rival)} disagree; keep one"
                raise EventError("invalid_field", message, field)
    if "time" not in settled and ("time" not in fields or "date" in fields or "hour" in fields):
        is_check_in = booking.get("start") in dict(found.get("date", ())).values()
        _settle_time(
            fields, document, is_check_in and (has_stays or bool({"check_out", "days"} & {*booking}))
        )
    if (
        "date" in fields
        and field_of(booking.get("start", ""))
        and not {"booked", "check_out", "days"} & {*booking}
    ):
        del booking["start"]  # A lone `arrival_date` is the time of an ordinary arrival.
    return fields | {field: document[key] for field, key in booking.items() if field not in settled}


def _settle_time(fields: dict[str, Any], document: dict[str, Any], date_is_check_in: bool) -> None:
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


def _load_framed(raw: bytes) -> object:
    try:
        return from_json(raw[_FRAME_BYTES:])
    except ValueError:
        raise EventError(
            "not_json",
            "it starts with a schema registry's frame, and holds no JSON; Avro and Protobuf are not read",
        ) from None


def _load_other_encoding(raw: bytes) -> object:
    try:
        text = decode_message(raw).strip()
    except UnicodeDecodeError as error:
        raise EventError("not_text", f"byte {error.start + 1} is not UTF-8 text; {_SEND_UTF8}") from None
    if not text:
        raise EventError("not_json", "it is empty; expected a JSON object")
    try:
        return from_json(text)
    except ValueError as error:
        if "recursion limit" in str(error):
            raise EventError("too_deep", TOO_DEEP) from None
        raise EventError("not_json", f"not JSON: {str(error).replace('line 1 column', 'column')}") from None
