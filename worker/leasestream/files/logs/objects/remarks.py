"""What is said of a log's first object: which keys were taken, and which a table would have read."""

from collections.abc import Mapping
from typing import Any

from leasestream.files.logs.bookings.columns import has_stays
from leasestream.files.logs.context import Context
from leasestream.files.logs.hints import (
    Samples,
    advice,
    check_daily,
    check_other_times,
    columns_for,
    holding,
    locates,
    samples_of,
    took,
)
from leasestream.files.logs.objects.keys import flattened
from leasestream.files.logs.objects.loading import load_object
from leasestream.files.logs.objects.reshaping import Reshaper
from leasestream.files.logs.objects.wrappers import unwrap, wrappers_in
from leasestream.files.values.coordinates import is_pair
from leasestream.files.values.fields import (
    CANCELLATION_FIELDS,
    LOOSE,
    STAY_FIELDS,
    booking_field_of,
    field_of,
)
from leasestream.files.values.time_parts import TIME_FIELDS
from leasestream.files.wording import Note, printable, quoted
from leasestream.model.errors import EventError, LeasestreamError


def remark_on_keys(raw: bytes, context: Context, reshaper: Reshaper, note: Note, may_stop: bool) -> None:
    """With `may_stop`, a likely misreading raises LeasestreamError, as it does in a table."""
    try:
        message = unwrap(load_object(raw), context.options.unwrap)
        document, fields = message.layers[0], reshaper.fields(message)
    except EventError:
        return
    if (wrappers_in(document) and not context.options.columns) or fields.get("type") in (
        "tick",
        "catalog",
        "policy",
    ):
        return
    columns = context.options.columns
    samples = samples_of([flattened(document)])
    taken = _keys_by_field(document, columns)
    used = {*columns.values(), *(keys[0] for keys in taken.values()), "received_at"}
    unread = {name: values for name, values in samples.items() if name not in used}
    for field, (key, *others) in taken.items():
        if others and key != field and field not in TIME_FIELDS:
            note(took(key, field, others))
    if (key := next((taken[it][0] for it in ("time", "date") if it in taken), "time")) != "time":
        try:
            check_other_times(
                key,
                samples,
                {
                    it: unread[it]
                    for it in unread
                    if not (has_stays(context.catalog) and booking_field_of(it))
                },
                note,
            )
        except LeasestreamError as doubt:
            if may_stop:
                raise
            note(f"{quoted(key)} was read as the time, but {doubt}")
    for field, name in columns.items():
        if field.partition(":")[0] == "count":
            check_daily(name, context.options)
    _mention_missing(fields, context, unread, note)
    if "count" in taken and not context.options.has_counts:
        note("in JSON a count is ignored, as the worker ignores it; to use it, pass --column count=count")
    if not reshaper.reads_bookings and (has_stays(context.catalog) or fields.keys() & STAY_FIELDS):
        _mention_booking_keys(document, "date" in fields, note)


def _keys_by_field(document: dict[str, Any], chosen: Mapping[str, str]) -> dict[str, list[str]]:
    """The usual keys of each field that is not chosen, the surest first."""
    found: dict[str, list[str]] = {}
    matches = ((key, field_of(key)) for key in document if key not in chosen.values())
    for _, _, field, key in sorted((key != it[0], it[1], it[0], key) for key, it in matches if it):
        if field not in chosen and not (field in TIME_FIELDS and "time" in chosen):
            found.setdefault(field, []).append(key)
    return found


def _mention_missing(fields: dict[str, Any], context: Context, unread: Samples, note: Note) -> None:
    given = {field for field, value in fields.items() if value is not None} | {*context.options.columns}
    needs = {
        "time": not given & {"date", "booked", "start"},
        "services": fields.get("type") in (None, "arrival") and not context.options.has_counts,
        "lat": not any(map(locates, given)) and "costs" not in given,
        "lon": not any(map(locates, given)) and "costs" not in given,
    }
    for field, is_needed in needs.items():
        if is_needed and field not in given and columns_for(field, unread, context.catalog):
            note(f"no key gives the {field}; pass {advice(field, unread, context.catalog)} if that does")
    if needs["lat"] and (pairs := holding(unread, is_pair)):
        note(
            printable(
                f"no key gives the place; pass --column lat={pairs[0]} --column lon={pairs[0]} if that does"
            )
        )


def _mention_booking_keys(document: dict[str, Any], has_a_date: bool, note: Note) -> None:
    unread = [*CANCELLATION_FIELDS, *(["booked"] if has_a_date else [])]
    keys = ((booking_field_of(key), key) for key in document)
    if pairs := [f"--column {it[0]}={key}" for it, key in keys if it and it[0] in unread and it[1] < LOOSE]:
        note(
            "an object is one event here, as it is for the worker; to read the objects as a booking "
            f"export, in a region with `stays: true`, pass {printable(' '.join(pairs))}"
        )
