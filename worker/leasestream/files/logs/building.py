"""From the fields of a row or an object to what it stands for, with the defaults that the options give."""

from typing import Any

from leasestream.files.limits import MAX_COUNT
from leasestream.files.logs.bookings.rows import BookingRows
from leasestream.files.logs.context import Context
from leasestream.files.logs.counts import build_counted, crowd_of
from leasestream.files.logs.default_location import DefaultLocation
from leasestream.files.logs.hints import services_in
from leasestream.files.logs.reading import CancelledRow, Content, Crowds, first_event
from leasestream.files.values.cells import is_blank, is_null
from leasestream.files.values.conventions import Conventions
from leasestream.files.values.fields import COUNT_PREFIX
from leasestream.files.wording import Note
from leasestream.model.errors import EventError
from leasestream.model.events import Arrival
from leasestream.model.names import Names, fold

#: A running total may be far larger than any day's count.
_LARGEST_TOTAL = 2**53


class ContentBuilder:
    def __init__(
        self, context: Context, conventions: Conventions, note: Note, region: str | None, reads_bookings: bool
    ) -> None:
        options = context.options
        self._defaults = {"region": region, "services": options.service}
        self._location = DefaultLocation(options.place, context.catalog) if options.place else None
        self._services = Names(services_in(context.catalog))
        self._has_totals = options.running_totals
        self._conventions = conventions
        self._bookings = BookingRows(context.catalog, conventions, note) if reads_bookings else None

    def build(self, fields: dict[str, Any], has_own_id: bool) -> Content:
        """Builds what the fields stand for, or raises EventError."""
        for field, default in self._defaults.items():
            if is_blank(fields.get(field)):
                fields[field] = default
        counts = [field for field in fields if field.startswith(COUNT_PREFIX)]
        if counts or (self._has_totals and "count" in fields):
            return self._crowds(fields, sorted(counts, key=fold) or ["count"], has_own_id)
        return self._one(fields, has_own_id)

    def _one(self, fields: dict[str, Any], has_own_id: bool) -> Content:
        content: Content = (
            self._bookings.build(fields, has_own_id)
            if self._bookings
            else build_counted(fields, self._conventions)
        )
        if self._location and isinstance(arrival := first_event(content), Arrival):
            self._location.give_to(arrival)
        return content

    def _crowds(self, fields: dict[str, Any], counts: list[str], has_own_id: bool) -> Content:
        """An empty cell in one service's column is no client, and no news of a running total."""
        plain = {field: value for field, value in fields.items() if field != "count"}
        if counts != ["count"]:
            plain["services"] = [counts[0].removeprefix(COUNT_PREFIX)]
        arrival = self._one(plain, has_own_id)
        if isinstance(arrival, CancelledRow):
            raise EventError(
                "invalid_field", "a row of counts cannot be cancelled; leave it out with --where"
            )
        if not isinstance(arrival, Arrival):
            return arrival
        most = _LARGEST_TOTAL if self._has_totals else MAX_COUNT
        members = [
            crowd_of(self._for_service(arrival, field), fields, field, self._conventions, most)
            for field in counts
            if field == "count" or not is_null(fields[field])
        ]
        if not members:
            raise EventError("missing_field", "count: no value is given for any service", "count")
        return Crowds(members)

    def _for_service(self, arrival: Arrival, field: str) -> Arrival:
        if field == "count":
            return arrival
        written = field.removeprefix(COUNT_PREFIX)
        service = self._services.match(written) or written
        return arrival.model_copy(update={"id": f"{arrival.id}#{service}", "services": [service]})
