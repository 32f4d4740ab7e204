"""What the columns of a price list hold, and the lease lengths that their headers give."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from leasestream.files.tables.delimited import undecodable
from leasestream.files.values.cells import Cell
from leasestream.files.values.fields import squeeze
from leasestream.files.values.numbers import read_number
from leasestream.files.wording import Note, closest, listed, quoted
from leasestream.model.names import fold

_USUAL_NAMES = {
    "region": "region region_name",
    "facility": "facility facility_name site",
    "service": "service services service_name",
    "lat": "lat latitude",
    "lon": "lon lng long longitude",
    "dormant_fee": "dormant_fee dormant_fees dormant dormant_fee_per_day",
    "recall_fee": "recall_fee recall_fees recall recall_cost recall_price",
    "dormancy": "dormancy dormancy_price",
    "timezone": "timezone tz",
    "cost_per_km": "cost_per_km price_per_km",
    "capacity": "capacity capacity_per_lease capacity_per_day lease_capacity clients_per_lease",
    "max_leases": "max_leases maximum_leases max_lease max_number_of_leases",
    "stays": "stays",
    "refusal_cost": "refusal_cost refusal_cost_per_day refusal_fee",
    "max_km": "max_km maximum_km max_distance_km",
    "max_gap_days": "max_gap_days",
    "currency": "currency",
    "ends": "ends contract_ends contract_end",
    "lease_type": "lease_type lease",
    "days": "days lease_days length",
    "price": "price lease_price",
}
_FIELDS = {squeeze(name): field for field, names in _USUAL_NAMES.items() for name in names.split()}
_SETTINGS = (
    "region",
    "timezone",
    "cost_per_km",
    "dormant_fee",
    "recall_fee",
    "capacity",
    "max_leases",
    "stays",
    "refusal_cost",
    "max_km",
    "max_gap_days",
    "currency",
    "ends",
)
#: A header with one of these is about that setting, even if it also reads as a length: `capacity (30 days)`.
_TELLING_WORDS = {
    "capacity": "capacity",
    "maxlease": "max_leases",
    "refusal": "refusal_cost",
    "maxkm": "max_km",
    "recall": "recall_fee",
}

_DAYS = {"day": 1, "week": 7, "fortnight": 14, "month": 30, "quarter": 90, "year": 365}
_ADJECTIVES = {"daily": "day", "weekly": "week", "monthly": "month", "quarterly": "quarter"}
_ADJECTIVES |= {"yearly": "year", "annual": "year"}
_CURRENCY = re.compile(r"[ _]*[(\[]? ?(?:[€$£¥]|(?<![a-z])(?:eur|usd|gbp|chf|jpy|cad|aud)) ?[)\]]?$", re.I)
_PRICE_WORD = re.compile(r"^(?:prices?|rate)(?:[ _]per)?[\s_:./-]+|[\s_-]+(?:price|rate)$|^per[ _]", re.I)
_NAME_AND_DAYS = re.compile(r"(.+?)\s*(?:[(\[]\s*(\d{1,9}) ?(?:d|days?)?\s*[)\]]|:\s*(\d{1,9}))", re.I)
_SPAN = re.compile(rf"(\d{{1,9}})[ _-]?(d|{'|'.join(_DAYS)})s?")
_DORMANCY_WORD = re.compile(
    r"dormancy(?:[ _](?:price|fee))?|dormant(?=[ _:(]+(?:\d|week|month|quarter|year))", re.I
)
_HOW_TO_NAME_A_DORMANCY = "a dormancy has a column for each lease type, as in `dormancy:week`"
#: What a column of this name holds if it says when the prices apply, and is no price itself.
_CALENDAR_NUMBERS = {
    "year": range(1990, 2061),
    "quarter": range(1, 5),
    "month": range(1, 13),
    "week": range(1, 54),
}
_HOW_TO_NAME = "name it day, week, month, quarter or year, or give its length, as in `season (90 days)`"


class LeaseType(NamedTuple):
    name: str
    days: int


def lease_type(name: str, days: int | None = None) -> LeaseType:
    """Makes a lease type. Raises ValueError unless `days` or the name itself gives the length."""
    if stated := _NAME_AND_DAYS.fullmatch(name):
        name, days = stated[1], days or int(stated[2] or stated[3])
    if setting := _setting_in(name):
        raise ValueError(f"{quoted(name)} is no lease type; give it a column named {setting}")
    if "dorman" in fold(name):
        raise ValueError(f"{quoted(name)} is no lease type; {_HOW_TO_NAME_A_DORMANCY}")
    word = _ADJECTIVES.get(fold(name), fold(name))
    if word in _DAYS:
        return LeaseType(word, _DAYS[word] if days is None else days)
    if days is None and (span := _SPAN.fullmatch(word)):
        days = int(span[1]) * _DAYS.get(span[2], 1)
    if days is None:
        raise ValueError(f"nothing says how long {quoted(name)} is; {_HOW_TO_NAME}")
    return LeaseType(name, days)


def known_columns(header: list[str]) -> int:
    return len({name for name in header if _field_of(name) or _priced_type(name)})


def setting_of(name: str) -> str | None:
    """The setting that a label above the header names. Raises ValueError if it only looks like one."""
    field = _field_of(name)
    if field in _SETTINGS:
        return field
    if field == "dormancy" or _dormant_length(name):
        raise ValueError(f"{quoted(name)} cannot stand above the header; {_HOW_TO_NAME_A_DORMANCY}")
    if meant := closest(name, _SETTINGS, likeness=0.8):
        raise ValueError(f"unknown setting {quoted(name)} above the header; did you mean {quoted(meant)}?")
    if fold(name) in _DAYS:
        raise ValueError(f"give the length of {quoted(name)} in its column's header, as in `month (28 days)`")
    return None


class PriceColumns:
    """Either a price column for each lease type, or a `price` beside a `lease_type` or its `days`."""

    def __init__(self, header: list[str], note: Note) -> None:
        """Raises ValueError for a header that lacks a column, or has one that may be a slip."""
        self.fields: dict[str, int] = {}
        self.prices: dict[int, LeaseType] = {}
        self.dormancies: dict[int, LeaseType] = {}
        self._header = header
        ignored = []
        for index, name in enumerate(header):
            if field := _field_of(name):
                earlier = self.fields.setdefault(field, index)
            elif kind := _priced_type(name):
                self.prices[index] = kind
                earlier = next(i for i, it in self.prices.items() if fold(it.name) == fold(kind.name))
            else:
                ignored += [name] if name and not _dormant_length(name) else []
                continue
            if earlier != index:
                raise ValueError(
                    f"the columns {listed([header[earlier], name])} hold the same thing; keep one"
                )
        for index, name in enumerate(header):
            if index not in self.fields.values() and (length := _dormant_length(name)):
                if (kind := self._dormant_type(length)) in self.dormancies.values():
                    raise ValueError(f"two columns price a dormancy of {quoted(kind.name)}; keep one")
                self.dormancies[index] = kind
        self.used = [*self.fields.values(), *self.prices, *self.dormancies]
        if fault := undecodable(header[index] for index in self.used):
            raise ValueError(fault)
        for name in ignored:
            self._refuse_slip(name)
        self._require_columns()
        if ignored:
            note(f"columns not read: {listed(ignored)}")

    def refuse_calendar_columns(self, rows: list[list[Cell]]) -> None:
        """Raises ValueError for a `Year` that holds 2025, or a `Month` that holds 3 beside a dear day."""
        for index, kind in self.prices.items():
            title = self._header[index]
            numbers = _amounts(row[index] for row in rows)
            if not numbers or fold(title) not in _CALENDAR_NUMBERS:
                continue
            shorter = _amounts(row[i] for row in rows for i, it in self.prices.items() if it.days < kind.days)
            if kind.name == "year":
                is_odd_price = any(number % 100 for number in numbers)
            else:
                is_odd_price = 2 * max(numbers) < min(shorter, default=0)
            if is_odd_price and all(number in _CALENDAR_NUMBERS[kind.name] for number in numbers):
                raise ValueError(
                    f"is {quoted(title)}, which holds {numbers[0]:g}, a price? If so, name it "
                    f"price:{kind.name}; if it says when the prices apply, name it tariff {kind.name}"
                )

    def _dormant_type(self, length: str) -> LeaseType:
        """A price column of that name, or else of that many days, says which lease type is meant."""
        priced = {fold(kind.name): kind for kind in self.prices.values()}
        if named := priced.get(_ADJECTIVES.get(fold(length), fold(length))):
            return named
        kind = lease_type(length)
        alike = (it for it in priced.values() if it.days == kind.days and _SPAN.fullmatch(fold(length)))
        return next(alike, kind)

    def _refuse_slip(self, name: str) -> None:
        taken = {*self.fields, *(kind.name for kind in self.prices.values())}
        stated = _NAME_AND_DAYS.fullmatch(name)
        if (setting := _setting_in(stated[1] if stated else name)) and setting not in taken:
            raise ValueError(
                f"unknown column {quoted(name)}; name it {setting} if it is that, or take it out"
            )
        if meant := closest(name, {*_USUAL_NAMES, *_DAYS} - taken - {"days"}, likeness=0.8):
            raise ValueError(f"unknown column {quoted(name)}; did you mean {quoted(meant)}?")
        if "dormantfee" in squeeze(name):
            raise ValueError(
                f"unknown column {quoted(name)}; the fee for a day is dormant_fee, and "
                f"{_HOW_TO_NAME_A_DORMANCY}"
            )
        if _PRICE_WORD.search(_CURRENCY.sub("", name)):
            raise ValueError(f"nothing says how long a lease {quoted(name)} prices; {_HOW_TO_NAME}")
        if "fee" in fold(name) and "dormant_fee" not in self.fields:
            raise ValueError(
                f"unknown column {quoted(name)}; name it dormant_fee if it is that, or take it out"
            )

    def _require_columns(self) -> None:
        for field in ("facility", "service"):
            if field not in self.fields:
                raise ValueError(f"a price list needs a column named {field}")
        if "price" not in self.fields and not self.prices:
            raise ValueError(f"no column holds prices; give each lease type one, and {_HOW_TO_NAME}")
        if "dormancy" in self.fields and "price" not in self.fields:
            raise ValueError(f"nothing says how long the dormancy is; {_HOW_TO_NAME_A_DORMANCY}")
        has_type = bool({"lease_type", "days"} & self.fields.keys())
        if has_type != ("price" in self.fields) or (has_type and self.prices):
            raise ValueError(
                "give either one price column with a lease_type or days column beside it, or a column for "
                f"each lease type; for the latter, {_HOW_TO_NAME}"
            )


def _field_of(name: str) -> str | None:
    return _FIELDS.get(squeeze(_CURRENCY.sub("", name[:300])))


def _setting_in(name: str) -> str | None:
    if (field := _field_of(name)) in _SETTINGS:
        return field
    return next((setting for word, setting in _TELLING_WORDS.items() if word in squeeze(name)), None)


def _dormant_length(name: str) -> str | None:
    """The `week` of `dormancy:week`, `Dormancy per week (EUR)` or `week dormancy`."""
    rest, found = _DORMANCY_WORD.subn("", _CURRENCY.sub("", name[:300]))
    length = _PRICE_WORD.sub("", rest.strip(" _:./-"))
    return (length[1:-1] if length[:1] + length[-1:] in ("()", "[]") else length) if found else None


def _amounts(cells: Iterable[Cell]) -> list[float]:
    amounts = []
    for cell in cells:
        with suppress(ValueError):
            amounts.append(read_number(cell, "."))
    return amounts


def _priced_type(name: str) -> LeaseType | None:
    try:
        return lease_type(_PRICE_WORD.sub("", _CURRENCY.sub("", name[:300])))
    except ValueError:
        return None
