"""The columns of a booking export: the stay, the date booked, the cancellation, and the named location."""

from leasestream.files.values.fields import STAY_FIELDS, booking_field_of, field_of, squeeze
from leasestream.model.catalog import Catalog

Candidates = dict[str, list[tuple[int, int]]]


def has_stays(catalog: Catalog | None) -> bool:
    return catalog is not None and any(region.stays for region in catalog.regions.values())


def booking_candidates(header: list[str], taken: set[int], resolved: set[str]) -> Candidates:
    """For each field, the rank and index of every column that has one of its usual names."""
    candidates: Candidates = {}
    for index, name in enumerate(header):
        if (match := booking_field_of(name)) and index not in taken and match[0] not in resolved:
            candidates.setdefault(match[0], []).append((match[1], index))
    return candidates


def tells_of_stays(candidates: Candidates, header: list[str]) -> bool:
    """Whether the columns describe stays. A lone `Arrival Date` does not: ordinary logs have it too."""
    dates = sum(len(candidates.get(field, ())) for field in ("start", "booked"))
    stay = [index for field in STAY_FIELDS for _, index in candidates.get(field, ())]
    return any(dates > 1 or not field_of(header[index]) for index in stay)


def separate_arrival_from_booking(columns: dict[str, int], header: list[str]) -> None:
    """Beside a date of booking, `Arrival Time` tells of the stay, and not of when it was booked."""
    if "booked" in columns and "time" in columns and squeeze(header[columns["time"]]).startswith("arriv"):
        columns.setdefault("start", columns.pop("time"))
