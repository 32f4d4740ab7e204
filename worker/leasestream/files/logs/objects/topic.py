"""Reads a topic's messages as a reading file directs, each as one event or none.

The same topic carries what leasestream writes itself: ticks, changes, and the events of `send`. Those are
told by their content, which stays the same when a message is forwarded, copied or sent again.
"""

import re
from collections.abc import Callable
from itertools import count
from typing import get_args

from leasestream.files.limits import MAX_OBJECTS_AWAITED
from leasestream.files.logs.context import Context
from leasestream.files.logs.default_location import coordinates_in
from leasestream.files.logs.headers import named_parts
from leasestream.files.logs.messages import parse_event
from leasestream.files.logs.objects.loading import load_object
from leasestream.files.logs.objects.reshaping import Reshaper
from leasestream.files.logs.options import ReadOptions
from leasestream.files.logs.reading import CancelledRow, Crowd, Crowds
from leasestream.files.wording import Note, quoted
from leasestream.model.catalog import Catalog
from leasestream.model.errors import UsageError
from leasestream.model.events import Event
from leasestream.model.names import Names

#: Raises EventError. None is for a message that is left out.
MessageReader = Callable[[bytes], Event | None]

_OWN_KEYS = {it.model_fields["type"].default: frozenset(it.model_fields) for it in get_args(Event)}
#: A booking system may have arrivals and cancellations too, so these must also start as leasestream's do.
_OWN_START = re.compile(rb'\{"region":"(?:[^"\\]|\\.)*","time":"[^"]*",(?:"received_at":"[^"]*",)?"type":"')


def for_messages(options: ReadOptions) -> ReadOptions:
    """Drops the choices that are about files. Raises UsageError for one that a worker cannot follow."""
    needs_a_file = {
        "row-ids": options.row_ids,
        "running-totals": options.running_totals,
        "a column for the count": options.has_counts,
        "from": options.first_day,
        "to": options.last_day,
    }
    if wrong := [name for name, is_set in needs_a_file.items() if is_set]:
        raise UsageError(
            "a worker reads each message by itself, as one event, so its reading file cannot have "
            f"{', '.join(wrong)}; take that out, or put such a log on the topic with `send`"
        )
    named_parts("time", options.columns.get("time", ""), [])
    return options.for_one_row()


def check_defaults(options: ReadOptions, catalog: Catalog) -> None:
    """Raises UsageError for a region or named location that a worker could not find."""
    if options.region and Names(catalog.regions).match(options.region) is None:
        raise UsageError(f"the reading file's region {quoted(options.region)} is not in the catalog")
    locations = Names({name for region in catalog.regions.values() for name in region.places})
    if options.place and not (coordinates_in(options.place) or locations.match(options.place)):
        raise UsageError(
            f"the reading file's place {quoted(options.place)} must be LAT,LON or one of the catalog's "
            "places, since facilities may change while a worker runs; add it under `places`"
        )


def message_reader(options: ReadOptions | None, note: Note = lambda _: None) -> MessageReader:
    """Makes a parser that depends on the options and the message alone. Use each from one thread."""
    if options is None:
        return parse_event
    reshaper = Reshaper(Context(options, None), options.conventions, note, is_array=False)
    numbers = count(1)

    def read(raw: bytes) -> Event | None:
        if _is_own(raw):
            return parse_event(raw)
        try:
            content = reshaper.read(raw)
        finally:
            for remark in reshaper.keys.absences() if next(numbers) in (1, MAX_OBJECTS_AWAITED) else ():
                note(remark)
        assert not isinstance(content, Crowd | Crowds)
        event = content.cancellation if isinstance(content, CancelledRow) else content
        # By way of its written form, so that it is exactly what a replay of the export will read.
        return event and parse_event(event.model_dump_json(exclude_none=True).encode())

    return read


def _is_own(raw: bytes) -> bool:
    if b'"type"' not in raw:
        return False
    document = load_object(raw)
    kind = document.get("type")
    if not isinstance(kind, str) or not {"region", "time"} <= document.keys() <= _OWN_KEYS.get(kind, set()):
        return False
    return kind not in ("arrival", "cancellation") or bool(_OWN_START.match(raw))
