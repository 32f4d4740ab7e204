"""A catalog from a price list: a table with a row for each facility and service."""

import math
from collections.abc import Callable
from datetime import date
from typing import Any

from leasestream.files.catalogs.price_columns import (
    LeaseType,
    PriceColumns,
    known_columns,
    lease_type,
    setting_of,
)
from leasestream.files.catalogs.rules import InvalidCatalog, KeyPath, validate_catalog
from leasestream.files.source import InputFile
from leasestream.files.tables.delimited import TableRow, undecodable
from leasestream.files.tables.table import TableFile, open_table
from leasestream.files.values.cells import Cell, is_null, read_field, read_flag, read_money, read_name
from leasestream.files.values.numbers import DecimalMark, read_degrees, read_number
from leasestream.files.values.times import read_time
from leasestream.files.wording import Note, listed, printable, quoted
from leasestream.model.catalog import Catalog
from leasestream.model.errors import EventError, LeasestreamError
from leasestream.model.names import fold

#: The region of a price list that names none.
DEFAULT_REGION = "default"

_ByLeaseType = dict[LeaseType, Cell]

_MOST_FAULTS = 10
_AMOUNTS = (
    *("price", "dormant_fee", "dormancy", "recall_fee", "cost_per_km", "refusal_cost"),
    *("max_km", "capacity", "max_leases"),
)
_NO_LIMIT = ("unlimited", "no limit", "any", "-", "\N{INFINITY}")
_REMEDY = "write it with no thousands separator, and with more or fewer than three decimals"


def read_price_list(source: InputFile, note: Note) -> Catalog:
    """Reads a price list. Raises LeasestreamError, with a line for each of the first few faults."""
    with open_table(source, known_columns, note) as table:
        try:
            columns = PriceColumns(table.header, note)
            settings = _settings_above(table)
            rows = list(table.rows(columns.used))
            columns.refuse_calendar_columns([cells for _, cells, _ in rows])
        except ValueError as error:
            header = "; ".join(
                filter(None, (f"the header is {listed(filter(None, table.header), 30)}", table.doubt))
            )
            raise LeasestreamError(f"{table.unit} {table.header_line}: {error} ({header})") from None
    if not rows:
        raise LeasestreamError("there are no rows under the header")
    builder = _CatalogBuilder(columns, _decimal_mark(table, columns, rows, settings))
    faults = []
    for line, cells, fault in rows:
        try:
            if fault := fault or undecodable(cells[index] for index in columns.used):
                raise EventError("malformed_row", fault)
            builder.add(line, cells, settings)
        except EventError as error:
            faults.append(f"{table.unit} {line}: {error}")
    if not faults:
        try:
            return validate_catalog({"regions": builder.regions})
        except InvalidCatalog as error:
            faults = [f"{table.unit} {builder.line_of(fault.loc)}: {fault}" for fault in error.faults]
    raise LeasestreamError("\n".join(faults[:_MOST_FAULTS]))


def _settings_above(table: TableFile) -> dict[str, Cell]:
    """Rows such as `timezone, Europe/Paris` or `Time zone: UTC` stand for a column with one value."""
    settings: dict[str, Cell] = {}
    for cells in table.above:
        filled = [cell for cell in cells if cell != ""]
        if len(filled) == 1:
            filled = list(map(str.strip, str(filled[0]).split(":", 1)))
        if len(filled) > 1 and (setting := setting_of(str(filled[0]))):
            if len(filled) > 2 or setting in settings:
                raise ValueError(f"above the header, give {quoted(filled[0])} one value on a row of its own")
            settings[setting] = filled[1]
    return settings


def _decimal_mark(
    table: TableFile, columns: PriceColumns, rows: list[TableRow], settings: dict[str, Cell]
) -> str | None:
    mark = DecimalMark()
    for setting in _AMOUNTS:
        mark.see(settings.get(setting), table.header_line - 1)
    amounts = [columns.fields[it] for it in _AMOUNTS if it in columns.fields]
    for line, cells, _ in rows:
        for index in (*amounts, *columns.prices, *columns.dormancies):
            mark.see(cells[index], line)
        for field in {"lat", "lon"} & columns.fields.keys():
            mark.see_degrees(cells[columns.fields[field]])
    return mark.resolve(table.separator, _REMEDY)


class _CatalogBuilder:
    """Gathers rows into a catalog's content. A value given on several rows must be the same on each."""

    def __init__(self, columns: PriceColumns, mark: str | None) -> None:
        self.regions: dict[str, Any] = {}
        self._columns = columns
        self._mark = mark
        self._spellings: dict[tuple[str, ...], str] = {}
        self._lines: dict[KeyPath, int] = {}
        self._line = 0

    def add(self, line: int, cells: list[Cell], settings: dict[str, Cell]) -> None:
        self._line = line
        row = {field: cells[index] for field, index in self._columns.fields.items()}
        row |= {field: value for field, value in settings.items() if row.get(field, "") == ""}
        name = self._name("region", row.get("region", DEFAULT_REGION))
        region = ("regions", name)
        facility = (*region, "facilities", self._name("facility", row["facility"], name))
        offer = (*facility, "services", self._name("service", row["service"], name))
        readers: list[tuple[KeyPath, str, Callable[..., object], tuple[object, ...]]] = [
            (region, "timezone", read_name, ()),
            (region, "cost_per_km", read_money, (self._mark,)),
            (region, "stays", read_flag, ()),
            (region, "refusal_cost", read_money, (self._mark,)),
            (region, "max_km", read_money, (self._mark,)),
            (region, "max_gap_days", read_money, (self._mark,)),
            (region, "currency", read_name, ()),
            (region, "ends", _date, ()),
            (facility, "lat", read_degrees, ("NS",)),
            (facility, "lon", read_degrees, ("EW",)),
            (offer, "dormant_fee", read_money, (self._mark,)),
            (offer, "recall_fee", read_money, (self._mark,)),
            (offer, "capacity", read_number, (self._mark,)),
            (offer, "max_leases", read_number, (self._mark,)),
        ]
        prices, dormancies = self._prices(row, cells, name)
        for loc, field, read, arguments in readers:
            has_no_limit = (
                field in ("capacity", "max_leases", "max_km") and fold(str(row.get(field))) in _NO_LIMIT
            )
            if not is_null(row.get(field)) and not has_no_limit:
                self._set((*loc, field), read_field(field, row[field], read, *arguments))
        for kind, cell in prices.items():
            loc = (*offer, "prices", kind.name)
            first = self._lines.get(loc if "price" in row else offer, line)
            if first != line:
                raise EventError(
                    "repeated", f"this facility and service are repeated from line {first}; keep one"
                )
            self._set((*region, "lease_types", kind.name), kind.days)
            self._set(loc, read_field(kind.name, cell, read_money, self._mark))
        for kind, cell in dormancies.items():
            self._set((*region, "lease_types", kind.name), kind.days)
            price = read_field(f"dormancy:{kind.name}", cell, read_money, self._mark)
            self._set((*offer, "dormancy", kind.name), price)

    def line_of(self, loc: KeyPath) -> int:
        """The line that gave the value, or else the first line of the part around it."""
        return next(self._lines[loc[:end]] for end in range(len(loc), -1, -1) if loc[:end] in self._lines)

    def _prices(
        self, row: dict[str, Cell], cells: list[Cell], region: str
    ) -> tuple[_ByLeaseType, _ByLeaseType]:
        """Reads the prices of a row's leases, and of its dormancies."""
        prices, dormancies = (
            {kind: cells[index] for index, kind in columns.items() if not is_null(cells[index])}
            for columns in (self._columns.prices, self._columns.dormancies)
        )
        if "price" in row:
            days = None if is_null(row.get("days")) else read_field("days", row["days"], _whole_days)
            name = row.get("lease_type") or (days and f"{days} days")
            kind = read_field("lease_type", self._name("lease_type", name, region), lease_type, days)
            if not is_null(row.get("dormancy")):
                dormancies[kind] = row["dormancy"]
            if kind not in dormancies or not is_null(row["price"]):
                prices[kind] = row["price"]
        elif not prices:
            raise EventError("missing_field", "no price is given; give one, or take the row out")
        return prices, dormancies

    def _name(self, field: str, cell: object, *scope: str) -> str:
        """Names that differ only in case or Unicode form are one, in the spelling that comes first."""
        name = read_field(field, cell, read_name)
        return self._spellings.setdefault((field, fold(name), *scope), name)

    def _set(self, loc: KeyPath, value: object) -> None:
        part = self.regions
        for step in loc[1:-1]:
            part = part.setdefault(str(step), {})
        earlier = part.setdefault(str(loc[-1]), value)
        if earlier != value:
            cause = f"{quoted(value)} differs from {quoted(earlier)} on line {self._lines[loc]}"
            raise EventError("invalid_field", f"{printable(str(loc[-1]))}: {cause}; make them the same")
        for end in range(len(loc) + 1):
            self._lines.setdefault(loc[:end], self._line)


def _date(cell: object) -> date:
    try:
        return read_time(cell).date()
    except ValueError:
        raise ValueError(f"{quoted(cell)} is not one certain date; write it as 2025-03-14") from None


def _whole_days(cell: object) -> int:
    days = read_money(cell, None)
    if days != math.floor(days) or days < 1:
        raise ValueError(f"{quoted(cell)} is not a whole number of days")
    return int(days)
