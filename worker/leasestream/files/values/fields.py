"""An event's fields, and the names that they usually go by in headers and keys."""

import re
from collections.abc import Mapping
from functools import lru_cache

from leasestream.model.limits import MAX_NAME_LENGTH
from leasestream.model.names import fold

COST_PREFIX = "cost:"
COUNT_PREFIX = "count:"

#: For each field, its names from the surest to the least sure. Names in one string are equally sure.
#: A customer's id is not here, since one customer can arrive twice.
_USUAL_NAMES = {
    "type": ("type",),
    "id": ("id", "arrival_id event_id", "booking_id request_id"),
    "region": ("region", "region_name", "region_id region_code"),
    "time": (
        "time",
        "timestamp datetime date_and_time ts event_time arrival_time arrived_at",
        "created_at created created_time",
    ),
    "date": ("date", "arrival_date event_date", "day"),
    "hour": ("hour time_of_day",),
    "services": ("services service", "service_name service_names service_type service_code"),
    "lat": ("lat", "latitude"),
    "lon": ("lon", "longitude lng long"),
    "costs": ("costs",),
    "count": ("count", "client_count number_of_clients"),
    "catalog": ("catalog",),
}
#: What booking exports add. Tables have these read only for a region with stays, or with named locations.
_BOOKING_NAMES = {
    "start": (
        "start",
        "check_in check_in_date check_in_day check_in_at check_in_on date_of_check_in arrival_date "
        "date_of_arrival start_date stay_start first_night admission_date date_of_admission",
        "arrival arrive arrives arrival_day from date_from from_date starts starts_at stay_date admission "
        "admitted admitted_at admitted_on",
        "check_in_time start_time",
    ),
    "check_out": (
        "check_out",
        "check_out_date check_out_day check_out_at check_out_on date_of_check_out departure_date "
        "date_of_departure discharge_date date_of_discharge",
        "departure depart departs departure_day end end_date stay_end to date_to to_date until ends ends_at "
        "discharge discharged discharged_at discharged_on",
        "check_out_time departure_time end_time",
    ),
    "days": (
        "days",
        "nights number_of_nights no_of_nights num_nights of_nights total_nights night_count nights_booked "
        "nights_stayed length_of_stay stay_length duration_nights",
        "los number_of_days duration_days stay_duration",
    ),
    "booked": (
        "booked_at",
        "booked booked_on booked_date book_date booking_date date_booked date_of_booking reservation_date "
        "date_of_reservation reserved_at reserved_on booking_created booking_created_at",
        "booking_time created_at created created_on created_time created_date creation_date date_created",
    ),
    "cancelled_at": (
        "cancelled_at",
        "canceled_at cancelled_on canceled_on cancelled_date canceled_date cancellation_date "
        "cancelation_date cancel_date date_cancelled date_canceled date_of_cancellation",
        "cancellation_time cancel_time",
    ),
    "cancelled": (
        "cancelled",
        "canceled is_cancelled is_canceled cancelled_flag cancel_flag",
        "cancellation",
    ),
    "status": ("status", "booking_status reservation_status", "event event_type action"),
    "status_date": ("status_date", "reservation_status_date booking_status_date"),
    "place": ("place", "place_name place_id place_code"),
}
#: The rank from which a name is too loose for a key of JSON, or for the time beside a date column.
LOOSE = 2
STAY_FIELDS = ("start", "check_out", "days")
CANCELLATION_FIELDS = ("cancelled_at", "cancelled", "status", "status_date")
BOOKING_FIELDS = (*STAY_FIELDS, "booked", *CANCELLATION_FIELDS)
BOOKING_DATES = ("start", "check_out", "booked", "cancelled_at", "cancelled", "status_date")

_COST = re.compile(r"\s*costs?\s*[:.\N{FULLWIDTH COLON}](.+)", re.IGNORECASE | re.DOTALL)
_UNIT = re.compile(r"\((?:deg|degrees|°|local|local time)\)")


def squeeze(name: str) -> str:
    """A header without its case, spacing and punctuation: `Created Date` and `created_date` are one."""
    return _squeezed(name[: 2 * MAX_NAME_LENGTH])


@lru_cache(maxsize=4096)
def _squeezed(name: str) -> str:
    return re.sub(r"[\W_]+", "", fold(name))


def _by_name(usual: Mapping[str, tuple[str, ...]]) -> dict[str, tuple[str, int]]:
    return {
        squeeze(name): (field, rank)
        for field, ranks in usual.items()
        for rank, names in enumerate(ranks)
        for name in names.split()
    }


_FIELD_AND_RANK = _by_name(_USUAL_NAMES)
_BOOKING_FIELD_AND_RANK = _by_name(_BOOKING_NAMES)


def field_of(name: str) -> tuple[str, int] | None:
    """The field that a header or key usually stands for, and its rank: the lower, the surer."""
    return _field_of(name) if len(name) <= 2 * MAX_NAME_LENGTH else None


def count_field_of(name: str) -> str | None:
    """`count:ward` holds the number of clients for one service."""
    match = re.fullmatch(r"\s*count\s*:(.+)", name, re.IGNORECASE)
    return COUNT_PREFIX + match[1].strip() if match and match[1].strip() else None


def booking_field_of(name: str) -> tuple[str, int] | None:
    """As `field_of`, for the names of a booking export. `Arrival Date` is known to both."""
    return _booking_field_of(name) if len(name) <= 2 * MAX_NAME_LENGTH else None


@lru_cache(maxsize=4096)
def _booking_field_of(name: str) -> tuple[str, int] | None:
    return _BOOKING_FIELD_AND_RANK.get(squeeze(_UNIT.sub("", fold(name))))


@lru_cache(maxsize=4096)
def _field_of(name: str) -> tuple[str, int] | None:
    if cost := _COST.fullmatch(name):
        return COST_PREFIX + cost[1].strip(), 0
    return _FIELD_AND_RANK.get(squeeze(_UNIT.sub("", fold(name))))
