"""Turns the fields of format 2 into those of format 3. Both are described here in figures of their own."""

import struct
from typing import Any

import orjson
from xxhash import xxh3_64_intdigest

from leasestream.engine.legacy.arrays import Fields, put_array, take_array
from leasestream.engine.state.checksum import CHECKSUM, checksum_of, confirm_checksum

_BOOKING_IN_2 = (
    *("id", "number", "content", "made_at", "until", "first", "last", "services", "whereabouts", "paid"),
    *("note", "cancelled_at", "earlier", "places"),
)
_ALLOCATION = ("facility", "service", "first", "last", "size")


def from_format_2(fields: Fields) -> Fields:
    """Format 2 stored a booking by position, with two fingerprints at most, and no basis for them."""
    meta, catalog = orjson.loads(fields["meta"]), orjson.loads(fields["catalog"])
    confirm_checksum(fields, fields[CHECKSUM], meta["region"])
    names = sorted((name for name in fields if name.startswith("booking:")), key=lambda name: int(name[8:]))
    latest: dict[str, dict[str, Any]] = {}
    bookings = {name: _booking(orjson.loads(fields[name]), latest) for name in names}
    fields |= {
        name: orjson.dumps(booking, option=orjson.OPT_APPEND_NEWLINE)[:-1]
        for name, booking in bookings.items()
    }
    if meta["policy"].startswith("adaptive"):
        _reshape_the_learner(fields)
    basis = [catalog.get("timezone", "UTC"), catalog.get("stays", False), bool(catalog.get("places"))]
    fields["meta"] = orjson.dumps(meta | {"format": 3, "fingerprint_bases": [basis]})
    return fields | {CHECKSUM: checksum_of(fields)}


def _booking(row: list[Any], latest: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """One booking with named fields. It takes over the fingerprints of its id's last one in `latest`."""
    booking = dict(zip(_BOOKING_IN_2, row, strict=True))
    content, cancelled_at = booking.pop("content"), booking["cancelled_at"]
    earlier_content, earlier_cancelled_at = booking.pop("earlier") or (None, None)
    answers: dict[str, int] = {}
    if before := latest.get(booking["id"]):
        answers, before["answers"] = before["answers"], {}
    for instant in (earlier_cancelled_at, cancelled_at):
        if instant is not None:
            answers[f"{xxh3_64_intdigest(b'cancellation' + struct.pack('<d', instant)):x}"] = 0
    if earlier_content is not None:
        answers.setdefault(f"{earlier_content:x}", 0)
    if content is not None:
        answers[f"{content:x}"] = booking["number"]
    if cancelled_at is None:
        status, cancelled_at = "connected" if booking["places"] else "rejected", earlier_cancelled_at
    else:
        status = "awaited" if content is None else "cancelled"
    allocations = [dict(zip(_ALLOCATION, [*it, 1], strict=True)) for it in booking.pop("places")]
    booking |= {"status": status, "cancelled_at": cancelled_at, "answers": answers}
    booking |= {"allocations": allocations, "sizes": dict.fromkeys(booking.pop("services"), 1)}
    latest[booking["id"]] = booking
    return booking


def _reshape_the_learner(fields: Fields) -> None:
    """Whole numbers were kept as floats, and the layers of `coming` came after the offer."""
    layout = orjson.loads(fields["arrays"])
    valuation, demands, coming = (
        take_array(fields, layout, name) for name in ("valuation", "demands", "coming")
    )
    for numbers in (valuation[1], *(demands[:, column::23] for column in (1, 5, 6))):
        numbers.view("<i8")[:] = numbers.astype("<i8")
    put_array(fields, layout, "valuation", valuation)
    put_array(fields, layout, "demands", demands)
    put_array(fields, layout, "coming", coming.transpose(2, 0, 1, 3))
    fields["arrays"] = orjson.dumps(layout, option=orjson.OPT_SORT_KEYS)
