"""Which column of a table holds which field. A header that leaves any doubt stops the run."""

import re
from collections.abc import Mapping

from leasestream.files.logs.bookings.columns import (
    Candidates,
    booking_candidates,
    columns_of_places,
    has_stays,
    separate_arrival_from_booking,
    tells_of_stays,
)
from leasestream.files.logs.reading import Note, ReadOptions
from leasestream.files.tables.table import Table
from leasestream.files.values.fields import (
    BOOKING_FIELDS,
    COST_PREFIX,
    LOOSE,
    STAY_FIELDS,
    booking_field_of,
    field_of,
    squeeze,
)
from leasestream.files.wording import closest, listed, printable, quoted, suggestion
from leasestream.model.catalog import Catalog
from leasestream.model.errors import LeasestreamError
from leasestream.model.names import Names

_ONLY_IN_JSON = ("costs", "catalog")
_BARE_COST = re.compile(r"costs?(?:[ _-]to)?[ _-]+(.+)", re.IGNORECASE)


def known_columns(header: list[str], options: ReadOptions, catalog: Catalog | None) -> int:
    chosen = {squeeze(part) for name in options.columns.values() for part in (name, *_parts(name))} - {""}
    known = {name for name in header if name and (field_of(name) or squeeze(name) in chosen)}
    if catalog is None or has_stays(catalog):
        known |= {name for name in header if (booking_field_of(name) or "-")[0] in (*STAY_FIELDS, "booked")}
    return len(known)


def find_columns(wanted: Mapping[str, str], header: list[str]) -> dict[str, int]:
    """The columns that `--column` names. A time given as `DATE+HOUR` becomes a date and an hour."""
    columns: dict[str, int] = {}
    for field, name in wanted.items():
        if field == "time" and not _matches(name, header) and len(parts := _parts(name)) == 2:
            columns |= {"date": _column(parts[0], header), "hour": _column(parts[1], header)}
        elif name:
            columns[field] = _column(name, header)
    return columns


def match_columns(table: Table, options: ReadOptions, catalog: Catalog | None, note: Note) -> dict[str, int]:
    """The index of each field's column. Raises LeasestreamError, saying what to pass or change."""
    header = table.header
    chosen = find_columns(options.columns, header)
    settled = {*options.columns, *chosen, *_ONLY_IN_JSON}
    if "time" in options.columns:
        settled |= {"date", "hour"}
    if "date" in settled:
        settled.add("booked")
    if options.row_ids:
        settled.add("id")
    facilities = Names({name for it in catalog.regions.values() for name in it.facilities} if catalog else ())
    candidates: Candidates = {}
    for index, name in enumerate(header):
        match = field_of(name) or _bare_cost(name, facilities)
        if match and index not in chosen.values():
            field = _in_catalog_spelling(match[0], facilities)
            if field not in settled:
                candidates.setdefault(field, []).append((match[1], index))
    booking = booking_candidates(header, set(chosen.values()), settled)
    booking |= {field: [(0, chosen.pop(field))] for field in BOOKING_FIELDS if field in chosen}
    places = booking.pop("place", [])
    if _reads_bookings(booking, header, options, catalog, note):
        candidates |= booking
    if places and (catalog is None or any(region.places for region in catalog.regions.values())):
        candidates["place"] = places
    columns = {field: _surest(field, ranked, header) for field, ranked in candidates.items()} | chosen
    _settle_time(columns, candidates, chosen, header)
    if catalog and not any(map(_locates, (*columns, *options.columns))):
        columns |= _place_by_content(table, columns, catalog, note)
    filtered = {_column(condition.header, header, "--where") for condition in options.where}
    ignored = [name for i, name in enumerate(header) if name and i not in {*columns.values(), *filtered}]
    _require_fields(columns, options, catalog, ignored)
    if catalog is not None:
        _check_facilities(columns, facilities, note)
    if "check_out" in columns and not squeeze(title := header[columns["check_out"]]).startswith("checkout"):
        note(f"{quoted(title)} was read as the check-out day, which is not a night of the stay")
    if ignored:
        note(f"columns not read: {listed(ignored)}")
    return columns


def filter_columns(headers: list[str], header: list[str]) -> dict[str, int]:
    return {name: _column(name, header, "--where") for name in headers}


def find_key(name: str, keys: list[str]) -> str | None:
    """The only key that the name matches, as it would match a header."""
    matches = _matches(name, keys)
    return keys[matches[0]] if len(matches) == 1 else None


def _reads_bookings(
    booking: Candidates, header: list[str], options: ReadOptions, catalog: Catalog | None, note: Note
) -> bool:
    if has_stays(catalog):
        return True
    is_asked_for = any(options.columns.get(field) for field in BOOKING_FIELDS)
    is_export = is_asked_for or tells_of_stays(booking, header)
    indexes = sorted(index for ranked in booking.values() for _, index in ranked)
    names = listed(header[index] for index in indexes if not field_of(header[index]))
    if catalog is None and is_export:
        note("it was read as bookings with stays; for a region without `stays: true`, pass --catalog")
    elif names and (is_export or {"cancelled", "cancelled_at"} & booking.keys()):
        note(f"stays and cancellations ({names}) are read only for a region with `stays: true`")
    return catalog is None and is_export


def _settle_time(
    columns: dict[str, int], found: Candidates, chosen: dict[str, int], header: list[str]
) -> None:
    """Stops where two columns could each be the time. A check-in is no rival to a date of booking."""
    separate_arrival_from_booking(columns, header)
    if "date" not in columns or columns["date"] == columns.get("start"):
        return
    if "time" in columns and "time" in found and min(found["time"])[0] >= LOOSE:
        if "date" not in chosen:
            raise _rivals("time", [header[columns["date"]], header[columns["time"]]])
        del columns["time"]
    if "booked" in columns:
        rivals = _rivals("time", [header[columns["date"]], header[columns["booked"]]])
        raise LeasestreamError(f"{rivals}, and name a check-in with --column start=NAME")


def _locates(field: str) -> bool:
    return field in ("lat", "lon", "place") or field.startswith(COST_PREFIX)


def _place_by_content(table: Table, columns: dict[str, int], catalog: Catalog, note: Note) -> dict[str, int]:
    unread = [index for index, name in enumerate(table.header) if name and index not in columns.values()]
    if not (found := columns_of_places(table.sample, unread, catalog)):
        return {}
    index = _surest("place", [(0, index) for index in found], table.header)
    note(f"{quoted(table.header[index])} was read as the place, since it holds the names of places")
    return {"place": index}


def _parts(name: str) -> list[str]:
    return name.split("+" if "+" in name else ",")


def _matches(name: str, header: list[str]) -> list[int]:
    exact = [index for index, title in enumerate(header) if title == name.strip()]
    wanted = squeeze(name)
    joins = "+" in name or "," in name  # `Date+Time` must not find a column `DateTime`.
    return exact or [
        index
        for index, title in enumerate(header)
        if wanted and squeeze(title) == wanted and joins <= ("+" in title or "," in title)
    ]


def _column(name: str, header: list[str], option: str = "--column") -> int:
    matches = _matches(name, header)
    if not matches:
        raise LeasestreamError(f"{option} names {quoted(name)}, which is not there{suggestion(name, header)}")
    if len(matches) > 1:
        raise LeasestreamError(f"{len(matches)} columns are named {quoted(name)}; rename all but one")
    return matches[0]


def _bare_cost(name: str, facilities: Names) -> tuple[str, int] | None:
    """`cost_rennes` is a cost only if the catalog has such a facility, since `cost_centre` need not be."""
    match = _BARE_COST.fullmatch(name)
    return (COST_PREFIX + match[1], 1) if match and facilities.match(match[1]) else None


def _in_catalog_spelling(field: str, facilities: Names) -> str:
    name = facilities.match(field.removeprefix(COST_PREFIX)) if field.startswith(COST_PREFIX) else None
    return field if name is None else COST_PREFIX + name


def _surest(field: str, ranked: list[tuple[int, int]], header: list[str]) -> int:
    best = [index for rank, index in ranked if rank == min(ranked)[0]]
    if len(best) > 1:
        raise _rivals(field, [header[index] for index in best])
    return best[0]


def _rivals(field: str, names: list[str]) -> LeasestreamError:
    remedy = "rename all but one" if len(set(names)) == 1 else f"choose with --column {printable(field)}=NAME"
    return LeasestreamError(f"the columns {listed(names)} could each be the {printable(field)}; {remedy}")


def _require_fields(
    columns: dict[str, int], options: ReadOptions, catalog: Catalog | None, ignored: list[str]
) -> None:
    has_costs = any(field.startswith(COST_PREFIX) or field == "place" for field in columns)
    has_region = options.region is not None or (catalog is not None and len(catalog.regions) == 1)
    no_costs = ", or give a cost:FACILITY column for each facility, or name places and pass --places FILE"
    needs = {
        "time": (not {"date", "booked", "start"} & columns.keys(), ""),
        "region": (not has_region, ", or pass --region NAME"),
        "services": (options.service is None, ", or pass --service NAME"),
        "lat": (not has_costs or "lon" in columns, "" if "lon" in columns else no_costs),
        "lon": (not has_costs or "lat" in columns, ""),
    }
    faults = []
    for field, (needed, otherwise) in needs.items():
        if needed and field not in columns:
            faults.append(
                f'no {field} column: pass --column {field}="{_likeliest(field, ignored)}"{otherwise}'
            )
    # These two have defaults, so a slip in their name would otherwise pass unseen.
    for field in ("region", "count"):
        slip = next((name for name in ignored if _is_slip_for(squeeze(name), field)), None)
        if slip and field not in columns and field not in options.columns and not faults:
            faults.append(
                f'is {quoted(slip)} the {field}? pass --column {field}="{printable(slip)}" if so, '
                f"or else --column {field}="
            )
    if faults:
        raise LeasestreamError("\n".join(faults))


def _is_slip_for(name: str, word: str) -> bool:
    """Letters swapped, one left out, or a plural. `county` and `country` are no slips for `count`."""
    shortened = {word[:index] + word[index + 1 :] for index in range(len(word))}
    return sorted(name) == sorted(word) or name in shortened or name == word + "s"


def _likeliest(field: str, names: list[str]) -> str:
    stems = ("time", "date") if field == "time" else (field[:4],)
    booked = [
        name
        for name in names
        if field == "time" and (booking_field_of(name) or "-")[0] in ("booked", "start")
    ]
    holding = booked + [name for name in names if any(stem in squeeze(name) for stem in stems)]
    return printable((closest(field, names, likeness=0.7) or next(iter(holding), "NAME"))[:80])


def _check_facilities(columns: dict[str, int], facilities: Names, note: Note) -> None:
    """A misspelt facility would be out of every client's reach."""
    named = [field.removeprefix(COST_PREFIX) for field in columns if field.startswith(COST_PREFIX)]
    unknown = [name for name in named if facilities.match(name) is None]
    if not unknown:
        return
    without_column = sorted(set(facilities.names) - {facilities.match(name) for name in named})
    if without_column:
        raise LeasestreamError(
            f"the column {quoted(COST_PREFIX + unknown[0])} names no facility of the catalog"
            + (
                suggestion(unknown[0], without_column)
                or f"; those with no column are {listed(without_column)}"
            )
        )
    note(f"the catalog has no facility {listed(unknown)}, so costs to it are not used")
