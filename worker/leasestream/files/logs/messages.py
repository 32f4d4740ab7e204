"""One JSON message to one event, for the worker and for logs alike.

`parse_event` is a function of the bytes alone, so a replay of the topic accepts and refuses what the
worker did. An arrival or a cancellation in the exact format is validated in one call to pydantic. Anything
else takes the slower, forgiving path, which reads the exact format the same way.
"""

import re
from datetime import date, tzinfo
from typing import Literal

from pydantic import ValidationError
from pydantic_core import TzInfo

from leasestream.files.logs.events import build_event
from leasestream.files.logs.objects.loading import check_id, load_object
from leasestream.files.logs.objects.usual_keys import fields_of, may_count
from leasestream.files.logs.objects.wrappers import pointing_inside
from leasestream.files.values.cells import is_blank
from leasestream.files.values.conventions import NO_CONVENTIONS
from leasestream.model.errors import EventError, internal_error
from leasestream.model.events import Arrival, Cancellation, Event
from leasestream.model.limits import MAX_MESSAGE_BYTES, MAX_NAME_LENGTH, MAX_STAY_DAYS

_validate_arrival = Arrival.__pydantic_validator__.validate_json
_validate_cancellation = Cancellation.__pydantic_validator__.validate_json
_EXACT_KEYS = frozenset(Arrival.model_fields)
_SURE_OFFSETS = frozenset((None, *(TzInfo(60 * it) for it in range(0, 14 * 60 + 1, 15))))
_WESTERN_OFFSETS = frozenset(TzInfo(-3600 * it) for it in range(1, 13))
_MAY_BE_A_SLOT = re.compile(rb"-\d\d[ _]\d\d:\d\d-")


def parse_event(raw: bytes) -> Event:
    """Parses a message. Raises EventError, and nothing else, if the bytes are not an event."""
    try:
        return _parse(raw)
    except EventError:
        raise
    except Exception as cause:
        raise internal_error("reading the message", cause) from cause


def _parse(raw: bytes) -> Event:
    # An unknown key may be a known one spelt another way, so at first none is let through.
    if len(raw) <= MAX_MESSAGE_BYTES and (event := _exact(raw, "forbid")) is not None:
        return event
    document = load_object(raw)
    others = document.keys() - _EXACT_KEYS
    if others and not any(map(may_count, others)) and (event := _exact(raw, "ignore")) is not None:
        return event
    try:
        fields = fields_of(document)
        check_id(fields, raw)
        return build_event(fields, NO_CONVENTIONS)
    except EventError as error:
        raise pointing_inside(error, document) from None


def _exact(raw: bytes, unknown_keys: Literal["forbid", "ignore"]) -> Arrival | Cancellation | None:
    validate = _validate_cancellation if raw.find(b'"cancellation"') > 0 else _validate_arrival
    try:
        event: Arrival | Cancellation = validate(raw, strict=True, extra=unknown_keys)
    except ValidationError:
        return None
    fields = event.__dict__  # Quicker than a model's attributes.
    time, received_at = fields["time"], fields["received_at"]
    # pydantic takes "20250314" for epoch seconds. All such misreadings fall outside these years.
    if not (
        1980 < time.year < 2100
        and (time.tzinfo in _SURE_OFFSETS or _is_surely_west(time.tzinfo, raw))
        and (received_at is None or 1980 < received_at.year < 2100)
    ):
        return None
    if validate is _validate_cancellation:
        return event if "type" in event.model_fields_set else None
    start, days, place = fields["start"], fields["days"], fields["place"]
    if (
        (fields["lat"] is None) is (fields["lon"] is None)
        and (start is None or (type(start) is date and 1980 < start.year < 2100))
        and (days is None or (type(days) is int and 0 < days <= MAX_STAY_DAYS))
        and (place is None or _is_plain_location(place))
    ):
        return event
    return None


def _is_surely_west(offset: tzinfo | None, raw: bytes) -> bool:
    """pydantic takes the end of the slot 09:00-10:00 for an offset."""
    return offset in _WESTERN_OFFSETS and not _MAY_BE_A_SLOT.search(raw)


def _is_plain_location(place: str) -> bool:
    """The model keeps any value as text, where the forgiving path drops a blank and makes 12 of 12.0."""
    return not (is_blank(place) or place.endswith(".0") or "e+" in place or len(place) == MAX_NAME_LENGTH)
