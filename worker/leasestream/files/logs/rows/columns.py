"""Which column of a table holds which field. A header that leaves any doubt stops the run."""

import re

from leasestream.files.logs.bookings.columns import (
    Candidates,
    booking_candidates,
    has_stays,
    separate_arrival_from_booking,
    tells_of_stays,
)
from leasestream.files.logs.context import Context
from leasestream.files.logs.headers import find_column, find_columns, split_name
from leasestream.files.logs.hints import (
    Samples,
    check_daily,
    check_other_times,
    counts_by_service,
    holding,
    holding_names,
    locates,
    rivals,
    samples_of,
    took,
)
from leasestream.files.logs.rows.requirements import check_facilities, require_fields
from leasestream.files.tables.table import TableFile
from leasestream.files.values.coordinates import PAIR_FIELDS, is_pair
from leasestream.files.values.fields import (
    BOOKING_FIELDS,
    COST_PREFIX,
    COUNT_PREFIX,
    LOOSE,
    STAY_FIELDS,
    booking_field_of,
    count_field_of,
    field_of,
    squeeze,
)
from leasestream.files.values.time_parts import TIME_FIELDS, plain_parts, zone_among
from leasestream.files.values.times import has_date
from leasestream.files.wording import Note, listed, printable, quoted
from leasestream.model.errors import LeasestreamError
from leasestream.model.names import Names

_ONLY_IN_JSON = ("costs", "catalog")
#: With no catalog to know named locations by, a draft takes these for them.
_LOCATION_NAME = re.compile("station|district|borough|neighbou?rhood|postcode|zip|county|town|location|^area")
_BARE_COST = re.compile(r"costs?(?:[ _-]to)?[ _-]+(.+)", re.IGNORECASE)


def known_columns(header: list[str], context: Context) -> int:
    options, catalog = context.options, context.catalog
    chosen = {squeeze(part) for name in options.columns.values() for part in (name, *split_name(name))} - {""}
    known = {
        name
        for name in header
        if name and (field_of(name) or count_field_of(name) or squeeze(name) in chosen)
    }
    if catalog is None or has_stays(catalog):
        known |= {name for name in header if (booking_field_of(name) or "-")[0] in (*STAY_FIELDS, "booked")}
    return len(known | {*plain_parts(header).values()})


def match_columns(table: TableFile, context: Context, note: Note) -> dict[str, int]:
    """The index of each field's column. Raises LeasestreamError, saying what to pass or change."""
    header, options, catalog = table.header, context.options, context.catalog
    chosen = find_columns(options.columns, header)
    filtered = {find_column(condition.header, header, "--where") for condition in options.where}
    samples = samples_of(dict(zip(header, row, strict=False)) for row in table.sample)
    facilities = Names({name for it in catalog.regions.values() for name in it.facilities} if catalog else ())
    candidates = _candidates(header, chosen, context, facilities, note)
    columns = {field: _surest(field, ranked, header, note) for field, ranked in candidates.items()} | chosen

    def unread() -> Samples:
        return {
            name: samples.get(name, []) for i, name in enumerate(header) if name and i not in columns.values()
        }

    _resolve_time(columns, candidates, chosen, header, samples)
    if "time" not in options.columns:
        _add_time_parts(columns, header, note)
    if not any(map(locates, (*columns, *options.columns))):
        columns |= _location_by_content(header, unread(), context, note)
    require_fields(columns.keys(), context, unread())
    if catalog is not None:
        check_facilities(columns, facilities, note)
    _remark(columns, header, context, samples, unread(), note)
    if ignored := [name for i, name in enumerate(header) if name and i not in {*columns.values(), *filtered}]:
        note(f"columns not read: {listed(ignored)}")
    return columns


def _candidates(
    header: list[str], chosen: dict[str, int], context: Context, facilities: Names, note: Note
) -> Candidates:
    """Booking fields leave `chosen`, since they are read only for a region with stays."""
    options, catalog = context.options, context.catalog
    resolved = {*options.columns, *chosen, *_ONLY_IN_JSON}
    if "time" in options.columns:
        resolved |= {"date", "hour"}
    if "date" in resolved:
        resolved.add("booked")
    if options.row_ids:
        resolved.add("id")
    if resolved & {*PAIR_FIELDS}:
        resolved |= {"lat", "lon"}
    candidates: Candidates = {}
    for index, name in enumerate(header):
        match = (
            (count, 0) if (count := count_field_of(name)) else field_of(name) or _bare_cost(name, facilities)
        )
        if match and index not in chosen.values():
            field = _in_catalog_spelling(match[0], facilities)
            if field not in resolved:
                candidates.setdefault(field, []).append((match[1], index))
    if any(field.startswith(COUNT_PREFIX) for field in (*candidates, *chosen)):
        candidates = {field: it for field, it in candidates.items() if field not in ("count", "services")}
    booking = booking_candidates(header, set(chosen.values()), resolved)
    booking |= {field: [(0, chosen.pop(field))] for field in BOOKING_FIELDS if field in chosen}
    locations = booking.pop("place", [])
    if _reads_bookings(booking, header, context, note):
        candidates |= booking
    if locations and (catalog is None or any(region.places for region in catalog.regions.values())):
        candidates["place"] = locations
    return candidates


def _reads_bookings(booking: Candidates, header: list[str], context: Context, note: Note) -> bool:
    options, catalog = context.options, context.catalog
    if has_stays(catalog):
        return True
    is_asked_for = any(options.columns.get(field) for field in BOOKING_FIELDS)
    is_export = is_asked_for or tells_of_stays(booking, header)
    indexes = sorted(index for ranked in booking.values() for _, index in ranked)
    names = listed(header[index] for index in indexes if not field_of(header[index]))
    if catalog is None and is_export and not context.is_draft:
        note("it was read as bookings with stays; for a region without `stays: true`, pass --catalog")
    elif catalog is None and is_export:
        note("it was read as bookings with stays")
    elif names and (is_export or {"cancelled", "cancelled_at"} & booking.keys()):
        note(f"stays and cancellations ({names}) are read only for a region with `stays: true`")
    return catalog is None and is_export


def _resolve_time(
    columns: dict[str, int], found: Candidates, chosen: dict[str, int], header: list[str], samples: Samples
) -> None:
    """Stops where two columns could each be the time. A check-in is no rival to a date of booking."""
    separate_arrival_from_booking(columns, header)
    if "date" not in columns or columns["date"] == columns.get("start"):
        return
    if "time" in columns and "time" in found:
        is_loose = min(found["time"])[0] >= LOOSE
        if "date" in chosen and (is_loose or header[columns["time"]] in holding(samples, has_date)):
            del columns["time"]
        elif is_loose:
            raise rivals("time", [header[columns["date"]], header[columns["time"]]])
    if "booked" in columns:
        doubt = rivals("time", [header[columns["date"]], header[columns["booked"]]])
        raise LeasestreamError(f"{doubt}, and name a check-in with --column start=NAME")


def _add_time_parts(columns: dict[str, int], header: list[str], note: Note) -> None:
    parts = {field: header.index(name) for field, name in plain_parts(header).items()}
    if "year" in parts and columns.get("date", parts["date"]) == parts["date"] and "booked" not in columns:
        columns |= {field: parts[field] for field in ("year", "month", "date")}
        note(f"{listed(header[parts[it]] for it in ('year', 'month', 'date'))} were read as the date")
    if "date" in columns and columns.keys() & {"time", "hour"}:
        columns |= {field: parts[field] for field in ("minute", "half") if field in parts}


def _location_by_content(header: list[str], unread: Samples, context: Context, note: Note) -> dict[str, int]:
    regions = context.catalog.regions.values() if context.catalog else ()
    locations = [
        *(name for region in regions for name in region.places),
        *context.options.maps.get("place", ()),
    ]
    field, found, why = "place", holding_names(unread, locations), "it holds the names of places"
    if not found:
        field, found, why = "lat_lon", holding(unread, is_pair), "it holds coordinates"
    if not found and context.is_draft:
        field, found = "place", [name for name in unread if _LOCATION_NAME.search(squeeze(name))][:1]
        why = "its name says so; --column place=HEADER takes another"
    if not found:
        return {}
    if len(found) > 1:
        raise rivals(field, found)
    note(f"{quoted(found[0])} was read as the place, since {why}")
    index = header.index(found[0])
    return {"place": index} if field == "place" else {"lat": index, "lon": index}


def _remark(
    columns: dict[str, int],
    header: list[str],
    context: Context,
    samples: Samples,
    unread: Samples,
    note: Note,
) -> None:
    """On what was read in one way, and might have been meant in another."""
    titles = {field: header[index] for field, index in columns.items()}
    if "check_out" in titles and not squeeze(titles["check_out"]).startswith("checkout"):
        note(f"{quoted(titles['check_out'])} was read as the check-out day, which is not a night of the stay")
    title = next((titles[field] for field in ("date", "time", "booked") if field in titles), None)
    if title and not {"time", "date"} & context.options.columns.keys():
        is_stay = "start" in titles
        others = {**unread, **{titles[it]: samples.get(titles[it], []) for it in {"booked"} & titles.keys()}}
        title = titles.get("time", title) if is_stay else title
        check_other_times(title, samples, {name: it for name, it in others.items() if name != title}, note)
    if title and "zone" not in titles and (zone := zone_among(unread)):
        parts = printable("+".join([*(titles[it] for it in TIME_FIELDS if it in titles), zone]))
        note(f'{quoted(zone)} was not read; if it is the zone of the times, pass --column time="{parts}"')
    for field, name in titles.items():
        if field.partition(":")[0] == "count":
            check_daily(name, context.options)
    if "count" in titles and (options := counts_by_service(unread, context.catalog)):
        note(f"each service can have a count of its own, as with {options}")


def _bare_cost(name: str, facilities: Names) -> tuple[str, int] | None:
    """`cost_rennes` is a cost only if the catalog has such a facility, since `cost_centre` need not be."""
    match = _BARE_COST.fullmatch(name)
    return (COST_PREFIX + match[1], 1) if match and facilities.match(match[1]) else None


def _in_catalog_spelling(field: str, facilities: Names) -> str:
    name = facilities.match(field.removeprefix(COST_PREFIX)) if field.startswith(COST_PREFIX) else None
    return field if name is None else COST_PREFIX + name


def _surest(field: str, ranked: list[tuple[int, int]], header: list[str], note: Note) -> int:
    best = [index for rank, index in ranked if rank == min(ranked)[0]]
    if len(best) > 1:
        raise rivals(field, [header[index] for index in best])
    others = [header[index] for _, index in ranked if index != best[0]]
    if others and field not in ("time", "date"):  # These are spoken of once the time is resolved.
        note(took(header[best[0]], field, others))
    return best[0]
