"""An event's fields, and the names that they usually go by in headers and keys."""

import re
from functools import lru_cache

from leasestream.model.limits import MAX_NAME_LENGTH
from leasestream.model.names import fold

COST_PREFIX = "cost:"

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
_COST = re.compile(r"\s*costs?\s*[:.\N{FULLWIDTH COLON}](.+)", re.IGNORECASE | re.DOTALL)
_UNIT = re.compile(r"\((?:deg|degrees|°|local|local time)\)")


def squeeze(name: str) -> str:
    """A header without its case, spacing and punctuation: `Created Date` and `created_date` are one."""
    return re.sub(r"[\W_]+", "", fold(name[: 2 * MAX_NAME_LENGTH]))


_FIELD_AND_RANK = {
    squeeze(name): (field, rank)
    for field, ranks in _USUAL_NAMES.items()
    for rank, names in enumerate(ranks)
    for name in names.split()
}


def field_of(name: str) -> tuple[str, int] | None:
    """The field that a header or key usually stands for, and its rank: the lower, the surer."""
    return _field_of(name) if len(name) <= 2 * MAX_NAME_LENGTH else None


@lru_cache(maxsize=4096)
def _field_of(name: str) -> tuple[str, int] | None:
    if cost := _COST.fullmatch(name):
        return COST_PREFIX + cost[1].strip(), 0
    return _FIELD_AND_RANK.get(squeeze(_UNIT.sub("", fold(name))))
