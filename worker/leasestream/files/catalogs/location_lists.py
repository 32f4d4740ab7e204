"""`--places`: a catalog's named locations from a table, with a row for each."""

import os
import re
from typing import Any, NamedTuple

from leasestream.engine.surroundings import Surroundings
from leasestream.files.encodings import wide_encoding
from leasestream.files.source import InputFile
from leasestream.files.tables.delimited import TableRow, undecodable
from leasestream.files.tables.table import TableFile, open_table
from leasestream.files.values.cells import Cell, read_costs, read_field, read_name
from leasestream.files.values.coordinates import is_pair, read_coordinates
from leasestream.files.values.fields import COST_PREFIX, booking_field_of, field_of, squeeze
from leasestream.files.values.numbers import DecimalMark
from leasestream.files.wording import Note, listed, quoted, suggestion
from leasestream.model.catalog import Catalog, Place
from leasestream.model.errors import CatalogError, EventError, LeasestreamError
from leasestream.model.limits import MAX_PLACES
from leasestream.model.names import Names, fold

_MOST_FAULTS = 10
_REMEDY = "write it with no thousands separator, and with more or fewer than three decimals"


def with_locations(catalog: Catalog, path: str | os.PathLike[str], note: Note) -> Catalog:
    """Adds a table's named locations, which replace the catalog's of that name. Raises CatalogError."""
    source = InputFile(path)
    try:
        with source:
            source.unpack()
            if encoding := wide_encoding(source.peek(4)):
                source.recode(encoding)
            found = _read(source, catalog, lambda message: note(f"note: {source.name}: {message}"))
        regions = {}
        for name, region in catalog.regions.items():
            locations = {
                it: location for it, location in region.places.items() if fold(it) not in found[name]
            }
            locations |= {row.name: row.location for row in found[name].values()}
            if len(locations) > MAX_PLACES:
                raise LeasestreamError(
                    f"{quoted(name)} has {len(locations):,} places; the limit is {MAX_PLACES:,}"
                )
            regions[name] = region.model_copy(update={"places": locations})
    except LeasestreamError as error:
        raise CatalogError("\n".join(f"{source.name}: {line}" for line in str(error).split("\n"))) from None
    return catalog.model_copy(update={"regions": regions})


class _LocationRow(NamedTuple):
    name: str
    location: Place
    line: int


def _read(source: InputFile, catalog: Catalog, note: Note) -> dict[str, dict[str, _LocationRow]]:
    """For each region, its rows by their folded names."""
    facilities = Names({name for region in catalog.regions.values() for name in region.facilities})

    def fit(header: list[str]) -> int:
        return len({_field_of(name, facilities) for name in header} - {None})

    with open_table(source, fit, note, known_names=[*catalog.regions, *facilities.names]) as table:
        try:
            columns = _columns(table, facilities, note)
        except ValueError as error:
            header = "; ".join(
                filter(None, (f"the header is {listed(filter(None, table.header), 30)}", table.doubt))
            )
            raise LeasestreamError(f"{table.unit} {table.header_line}: {error} ({header})") from None
        rows = list(table.rows(columns.values()))
    if not rows:
        raise LeasestreamError("there are no rows under the header")
    locations, faults = _Locations(catalog, _decimal_mark(table, columns, rows)), []
    for line, cells, fault in rows:
        try:
            if fault := fault or undecodable(cells[index] for index in columns.values()):
                raise EventError("malformed_row", fault)
            locations.add(line, {field: cells[index] for field, index in columns.items()})
        except EventError as error:
            faults.append(f"{table.unit} {line}: {error}")
    if faults:
        raise LeasestreamError("\n".join(faults[:_MOST_FAULTS]))
    if locations.doubts:
        more = f" (and so for {len(locations.doubts) - 1:,} more)" * (len(locations.doubts) > 1)
        line, doubt = next(iter(locations.doubts.items()))
        note(f"{table.unit} {line}: {doubt}, so it counts as no coordinates{more}")
    return locations.by_region


def _field_of(name: str, facilities: Names) -> str | None:
    field = (field_of(name) or booking_field_of(name) or ("",))[0]
    if field in ("place", "region", "lat", "lon"):
        return field
    written = field.removeprefix(COST_PREFIX) if field.startswith(COST_PREFIX) else None
    facility = facilities.match(written or name) or facilities.match(re.sub(r"(?i)^costs?[ _-]+", "", name))
    return COST_PREFIX + found if (found := facility or written) else None


def _columns(table: TableFile, facilities: Names, note: Note) -> dict[str, int]:
    header = table.header
    columns: dict[str, int] = {}
    others = []
    for index, name in enumerate(header):
        if (field := _field_of(name, facilities)) is None:
            others += [index] if squeeze(name) else []
        elif columns.setdefault(field, index) != index:
            raise ValueError(
                f"the columns {listed([header[columns[field]], name])} hold the same thing; keep one"
            )
    points = [i for i in others if any(is_pair(row[i]) for row in table.sample if i < len(row))]
    if len(points) == 1 and not columns.keys() & {"lat", "lon"}:
        columns["lat"] = columns["lon"] = others.pop(others.index(points[0]))
        note(f"{quoted(header[points[0]])} was read as the coordinates")
    priced = [field.removeprefix(COST_PREFIX) for field in columns if field.startswith(COST_PREFIX)]
    if stranger := next((name for name in priced if facilities.match(name) is None), None):
        raise ValueError(
            f"the catalog has no facility {quoted(stranger)}{suggestion(stranger, facilities.names)}"
        )
    if ("lat" in columns) != ("lon" in columns) or not (priced or "lat" in columns):
        raise ValueError(
            "a table of places needs the columns lat and lon, or a cost:FACILITY for each facility"
        )
    if "place" not in columns:
        if not others:
            raise ValueError("no column holds the places' names; add one named place")
        columns["place"] = others.pop(0)
        if others:
            title = quoted(header[columns["place"]])
            note(f"{title} was read as the names; to choose another column, name it place")
    if others:
        note(f"columns not read: {listed(header[index] for index in others)}")
    return columns


def _decimal_mark(table: TableFile, columns: dict[str, int], rows: list[TableRow]) -> str | None:
    mark = DecimalMark()
    for line, cells, _ in rows:
        for field, index in columns.items():
            if field.startswith(COST_PREFIX):
                mark.see(cells[index], line)
            elif field in ("lat", "lon") and columns["lat"] != columns["lon"]:
                mark.see_degrees(cells[index])
    return mark.resolve(table.separator, _REMEDY)


class _Locations:
    """Gathers the rows by region. One that names no region holds for each, with that region's costs."""

    def __init__(self, catalog: Catalog, mark: str | None) -> None:
        self.by_region: dict[str, dict[str, _LocationRow]] = {name: {} for name in catalog.regions}
        self._regions = Names(catalog.regions)
        self._facilities = {name: Names(region.facilities) for name, region in catalog.regions.items()}
        self._mark = mark
        self._surroundings = {name: Surroundings(region) for name, region in catalog.regions.items()}
        #: By line, why a row's coordinates were not believed.
        self.doubts: dict[int, str] = {}

    def add(self, line: int, fields: dict[str, Any]) -> None:
        name = read_field("place", fields["place"], read_name)
        costs = read_costs(fields, self._mark)
        coordinates = read_coordinates(fields, needed=True)
        if costs is None and not coordinates:
            raise EventError(
                "missing_field",
                f"{quoted(name)} has no lat and lon, and no cost; give them, or take the row out",
            )
        for region in self._regions_of(fields.get("region", "")):
            own = costs and {it: cost for it, cost in costs.items() if self._facilities[region].match(it)}
            if doubt := coordinates and self._surroundings[region].doubt(**coordinates):
                self.doubts[line] = doubt
            if own or (coordinates and not doubt):
                location = Place.model_validate(({} if doubt else coordinates) | {"costs": own or None})
                first = self.by_region[region].setdefault(fold(name), _LocationRow(name, location, line))
                if first.location != location:
                    raise EventError(
                        "repeated",
                        f"{quoted(name)} is repeated from line {first.line} with other values; keep one",
                    )

    def _regions_of(self, cell: Cell) -> list[str]:
        if cell == "":
            return self._regions.names
        if (region := self._regions.match(name := read_field("region", cell, read_name))) is None:
            hint = (
                suggestion(name, self._regions.names)
                or "; mend it, or rename the column if it is something else"
            )
            raise EventError("unknown_region", f"region: {quoted(name)} is not in the catalog{hint}")
        return [region]
