"""What a row of a booking export stands for in a region with stays: a booking, its cancellation, or both."""

import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from leasestream.files.logs.counts import build_counted
from leasestream.files.logs.reading import CancelledRow, Content, Crowd
from leasestream.files.logs.region_clock import RegionClock
from leasestream.files.values.cells import is_blank, is_no_date, read_field, read_flag, read_name, stay_fields
from leasestream.files.values.clocks import is_clock
from leasestream.files.values.conventions import Conventions
from leasestream.files.values.fields import squeeze
from leasestream.files.values.stays import local_day, read_stay
from leasestream.files.values.time_parts import written_time
from leasestream.files.values.times import has_date, read_moment
from leasestream.files.wording import Note, quoted
from leasestream.model.catalog import Catalog
from leasestream.model.errors import EventError
from leasestream.model.events import Arrival, Cancellation
from leasestream.model.names import Names

#: `CancelledRow by guest` and `guest_cancelled` are. `Not_Canceled` and `cancellation requested` are not.
_CANCELLED = re.compile(
    r"cancell?ed.*|(?!.*(not|non|un)cancel).*cancell?ed|cancel|cancell?ation|cxl"
    r"|annulée?|storniert|cancelad[oa]|annullat[oa]|geannuleerd"
)
_STANDING = re.compile(r"confirmed|booked|booking|reserved|active|new|ok|check(ed)?(in|out)|notcancell?ed")
_MOST_NOTES = 10
#: These name an event, where `cancelled` may be the state of a booking.
_CANCELLATION = ("cancel", "cancellation", "cancelation")


def says_cancelled(status: object) -> bool:
    return isinstance(status, str) and bool(_CANCELLED.fullmatch(squeeze(status)))


def is_cancelled(fields: dict[str, Any]) -> bool:
    """Whether a row is cancelled, by its status, its flag or a date. The date always counts."""
    return (
        says_cancelled(fields.get("status"))
        or _flag(fields.get("cancelled")) is not False
        or not is_no_date(fields.get("cancelled_at"))
    )


def _flag(value: object) -> bool | None:
    """Reads a yes or a no. Anything else gives None, and so has to be a date."""
    if is_no_date(value) or re.match("no[tn]?cancel", squeeze(str(value))):
        return False
    try:
        return says_cancelled(value) or read_flag(value)
    except ValueError:
        return None


def without_check_in(fields: Mapping[str, Any]) -> Mapping[str, Any]:
    """Beside a whole time, an `Arrival Date` that is also the stay's start is no part of that time."""
    if "start" in fields and fields["start"] == fields.get("date") and has_date(fields.get("time")):
        return {field: value for field, value in fields.items() if field != "date"}
    return fields


class BookingRows:
    """Reads bookings from rows. Without a catalog, each region is taken to have stays."""

    def __init__(self, catalog: Catalog | None, conventions: Conventions, note: Note) -> None:
        self._catalog = catalog
        self._regions = Names(catalog.regions if catalog else ())
        self._clock = RegionClock(catalog)
        self._conventions = conventions
        self._note = note
        self._noted: set[str] = set()

    def build(self, fields: dict[str, Any], has_own_id: bool) -> Content:
        """Builds a row's content, or raises EventError. In a region without stays it is always an arrival."""
        if not is_blank(fields.get("type")) and str(fields["type"]).strip().lower() != "arrival":
            return build_counted(fields, self._conventions)
        if not self._has_stays(fields.get("region")):
            if is_cancelled(fields):
                self._note_once("cancelled rows are read as arrivals in regions without `stays: true`")
            return build_counted(fields, self._conventions)
        fields = dict(without_check_in(fields))
        if not is_no_date(fields.get("booked")) and not has_date(fields.get("time")):
            fields["date"] = fields["booked"]
        if not is_cancelled(fields):
            self._mention_status(fields.get("status"))
            return self._booking(fields, None)

        cancelled_at = self._cancelled_at(fields)
        tells_of_no_booking = is_blank(fields.get("services")) or (
            "start" in fields and not stay_fields(fields)
        )
        if has_own_id and (tells_of_no_booking or squeeze(str(fields.get("status"))) in _CANCELLATION):
            time = cancelled_at or read_field(
                "time", written_time(fields, self._conventions), read_moment, self._conventions
            )
            return CancelledRow(self._cancellation(fields, time), None, is_dated=True)
        if tells_of_no_booking:
            raise EventError("missing_field", "a cancellation needs the id of its booking; give it one")
        booking = self._booking(fields, cancelled_at)
        time = cancelled_at or _arrival_of(booking).time
        return CancelledRow(self._cancellation(fields, time), booking, is_dated=cancelled_at is not None)

    def _has_stays(self, region: object) -> bool:
        if self._catalog is None:
            return True
        name = self._regions.match(read_field("region", region, read_name))
        return name is not None and self._catalog.regions[name].stays

    def _booking(self, fields: dict[str, Any], cancelled_at: datetime | None) -> Arrival | Crowd:
        stay = stay_fields(fields)
        is_undated = "start" in stay and not _says_when_booked(fields)
        if is_undated:
            fields["date"] = stay["start"]
            self._note_once("a row with no date of booking counts as booked at its check-in")
        booking = build_counted(fields, self._conventions)
        assert isinstance(booking, Arrival | Crowd)
        arrival = _arrival_of(booking)
        zone = self._clock.zone(arrival.region)
        arrival.start, arrival.days, fault = read_stay(stay, arrival.time, self._conventions, zone)
        if fault and self._catalog:
            raise fault
        if cancelled_at and local_day(cancelled_at, zone) < local_day(arrival.time, zone):
            if not is_undated:
                cause = f"{cancelled_at.date()} lies before the booking, on {arrival.time.date()}; mend one"
                raise EventError("invalid_field", f"cancelled_at: {cause}", "cancelled_at")
            arrival.time = cancelled_at
        return booking

    def _cancelled_at(self, fields: dict[str, Any]) -> datetime | None:
        for field in ("cancelled_at", "cancelled", "status_date"):
            value = fields.get(field)
            if is_no_date(value) or (field == "cancelled" and _flag(value) is not None):
                continue
            try:
                return read_field(field, value, read_moment, self._conventions)
            except EventError as error:
                if field != "cancelled":
                    raise
                message = f"cancelled: {quoted(value)} is not yes, no or a date such as 2025-03-14"
                raise EventError(error.reason, message, field) from None
        return None

    def _cancellation(self, fields: dict[str, Any], time: datetime) -> Cancellation:
        region, client = (read_field(field, fields.get(field), read_name) for field in ("region", "id"))
        return Cancellation(region=region, id=client, time=time)

    def _mention_status(self, status: object) -> None:
        """Remarks on an unknown status, which may be this system's own word for a cancellation."""
        if is_blank(status) or len(self._noted) >= _MOST_NOTES or _STANDING.fullmatch(squeeze(str(status))):
            return
        self._note_once(f"the status {quoted(status)} was read as a booking; --where can leave such rows out")

    def _note_once(self, message: str) -> None:
        if message not in self._noted:
            self._noted.add(message)
            self._note(message)


def _says_when_booked(fields: dict[str, Any]) -> bool:
    """`Arrival Date` is both the `date` and the `start`, and says nothing of that."""
    time, day = fields.get("time"), fields.get("date")
    has_time = not (is_no_date(time) or is_clock(time))
    return has_time or not is_no_date(fields.get("booked")) or not (is_no_date(day) or day == fields["start"])


def _arrival_of(booking: Arrival | Crowd) -> Arrival:
    return booking.arrival if isinstance(booking, Crowd) else booking
