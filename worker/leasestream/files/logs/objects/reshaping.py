"""Reads JSON objects in a sender's own shape, as the options direct."""

from contextlib import suppress
from itertools import chain
from typing import Any

from leasestream.files.logs.bookings.columns import has_stays
from leasestream.files.logs.building import ContentBuilder
from leasestream.files.logs.context import Context
from leasestream.files.logs.objects.keys import ChosenKeys, reach
from leasestream.files.logs.objects.loading import as_object, check_id, load_object
from leasestream.files.logs.objects.usual_keys import fields_of
from leasestream.files.logs.objects.wrappers import Unwrapped, pointing_inside, unwrap, wrapped, wrappers_in
from leasestream.files.logs.reading import CancelledRow, Content
from leasestream.files.values.cells import is_blank
from leasestream.files.values.conventions import Conventions
from leasestream.files.values.fields import BOOKING_FIELDS, field_of, squeeze
from leasestream.files.wording import Note
from leasestream.model.errors import EventError
from leasestream.model.events import Cancellation

#: An object under one of these is taken for the real event, if it has what the outer one lacks.
_USUAL_WRAPPERS = ("payload", "after", "data", "value", "body", "message", "detail", "fields", "attributes")
_REPLACED_WITH = {"time": ("date", "hour", "booked"), "lat_lon": ("lat", "lon"), "lon_lat": ("lat", "lon")}


class Reshaper:
    """What it makes of an object depends on no other object, except for row numbers."""

    def __init__(self, context: Context, conventions: Conventions, note: Note, is_array: bool) -> None:
        options = context.options
        self._context = context
        self._is_array = is_array
        self.keys = ChosenKeys(options.columns, context.row_filter.headers)
        is_export = any(map(options.columns.get, BOOKING_FIELDS))
        self.reads_bookings = is_export or (is_array and has_stays(context.catalog))
        self.reads_stays = self.reads_bookings and (has_stays(context.catalog) or context.catalog is None)
        region = context.default_region if is_array else options.region
        self._builder = ContentBuilder(context, conventions, note, region, self.reads_bookings)
        self._resolved = {
            "count",
            *options.columns,
            *chain(*(_REPLACED_WITH.get(it, ()) for it in options.columns)),
        }
        self._entered = {squeeze(name.partition(".")[0]) for name in options.columns.values() if "." in name}
        #: Updates from a database that changed nothing that is read.
        self.idle_updates = 0

    def read(self, raw: bytes) -> Content | None:
        """Reads an object, or gives None if it is left out. Raises EventError."""
        number = next(self._context.row_numbers)
        message = unwrap(load_object(raw), self._context.options.unwrap)
        if not self.keeps(message):
            return None
        if message.operation == "d" and not self._context.options.columns.get("type"):
            raise EventError(
                "changed_booking",
                "a row was deleted; if that cancels it, pass --column type=op --map type:d=cancellation "
                "--map 'type:*=arrival', or else --where 'op!=d'",
            )
        content = self._content(message, number, raw)
        is_change = message.operation in ("u", "d")
        return self._update(message, content, number, raw) if is_change else content

    def keeps(self, message: Unwrapped) -> bool:
        return self._context.row_filter.keeps(lambda name: self.keys.value(message.layers, name))

    def fields(self, message: Unwrapped) -> dict[str, Any]:
        chosen, rest = self.keys.take(message.layers)
        usual = fields_of(rest, self._resolved, self.reads_stays)
        given = {*self._resolved, *(field for field, value in usual.items() if value is not None)}
        for field, value in message.inherited.items():
            if not given & {field, *_REPLACED_WITH.get(field, ())} - {"hour"}:
                usual[field] = value
        return usual | chosen

    def _content(self, message: Unwrapped, number: int, raw: bytes) -> Content:
        document = message.layers[0]
        self._refuse_wrapper(document)
        try:
            fields = self.fields(message)
            self._context.renaming.apply(fields)
            row_ids = self._context.options.row_ids
            has_own_id = not (row_ids or is_blank(fields.get("id")))
            if row_ids or (self._is_array and not has_own_id):
                fields["id"] = number
            check_id(fields, raw)
            return self._builder.build(fields, has_own_id)
        except EventError as error:
            raise (error if self._entered else pointing_inside(error, document)) from None

    def _refuse_wrapper(self, document: dict[str, Any]) -> None:
        """With defaults for all that it lacks, a wrapper could pass for an event."""
        if (
            self._entered
            or "services" in self._resolved
            or not any(key in document for key in _USUAL_WRAPPERS)
        ):
            return
        if (keys := wrappers_in(document)) and keys[0] in _USUAL_WRAPPERS:
            inner = as_object(reach(document, ".".join(keys))) or {}
            if any((field_of(key) or "-")[0] == "services" for key in inner):
                raise wrapped("missing_field", keys)

    def _update(self, message: Unwrapped, content: Content, number: int, raw: bytes) -> Content | None:
        """An update may cancel a booking, or bring it within `--where`. It must not book it again."""
        if isinstance(content, CancelledRow | Cancellation):
            return content
        if message.before:
            earlier = message._replace(layers=[message.before, *message.layers[1:]])
            if not self._context.row_filter.passes(lambda name: self.keys.value(earlier.layers, name)):
                return content
            with suppress(EventError):
                if self._content(earlier, number, raw) == content:
                    self.idle_updates += 1
                    return None
        raise EventError(
            "changed_booking",
            "a row was updated, and a booking cannot be changed; cancel it and book anew, or if this update "
            "is a cancellation, name the key that says so with --column status=KEY",
        )
