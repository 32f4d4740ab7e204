"""Drafts a catalog from a log: its regions, services and named locations, with the prices left to fill in."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import pairwise
from statistics import median

import yaml

from leasestream.engine.surroundings import is_placeholder
from leasestream.files.logs.options import ANYWHERE, ReadOptions
from leasestream.files.wording import quoted
from leasestream.model.events import Arrival, Event
from leasestream.model.names import fold, in_order

#: Stands where only the user knows the amount, so that the draft is refused until all are filled in.
BLANK = "PRICE"
#: For a log that names no region, no service, or no facility.
_REGION, _SERVICE, _FACILITY = "default", "service", "main"
#: Passed to the reader as defaults. No log has these names.
_NO_REGION, _NO_SERVICE = "\0region", "\0service"
_USUAL_GAP_DAYS = 300
_POINTS_KEPT = 1001


@dataclass
class _Demand:
    """What one region's arrivals show. Names that differ only in case are one, as they first came."""

    services: dict[str, str] = field(default_factory=dict)
    facilities: dict[str, str] = field(default_factory=dict)
    locations: dict[str, str] = field(default_factory=dict)
    #: The first coordinates of all arrivals, under "", and of each named location.
    points: dict[str, list[tuple[float, float]]] = field(default_factory=dict)
    days: set[date] = field(default_factory=set)
    has_stays: bool = False

    def add(self, arrival: Arrival) -> None:
        named = [arrival.place] if arrival.place else []
        for known, names in (
            (self.services, arrival.services),
            (self.facilities, arrival.costs or ()),
            (self.locations, named),
        ):
            for name in names:
                known.setdefault(fold(name), name)
        if (
            arrival.lat is not None
            and arrival.lon is not None
            and not is_placeholder(arrival.lat, arrival.lon)
        ):
            for name in ("", *map(fold, named)):
                if len(points := self.points.setdefault(name, [])) < _POINTS_KEPT:
                    points.append((arrival.lat, arrival.lon))
        self.days.add(arrival.time.date())
        self.has_stays |= arrival.start is not None or arrival.days is not None

    def middle(self, location: str = "") -> tuple[float, float] | None:
        if not (points := self.points.get(fold(location))):
            return None
        return round(median(lat for lat, _ in points), 5), round(median(lon for _, lon in points), 5)


class Draft:
    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._regions: dict[str, _Demand] = {}
        self._spellings: dict[str, str] = {}
        self.arrivals = 0

    @property
    def lenient_options(self) -> ReadOptions:
        """The options with which the log can be read before it has a catalog."""
        given = self._options
        return replace(
            given,
            region=given.region or _NO_REGION,
            service=given.service or _NO_SERVICE,
            place=given.place or ANYWHERE,
        )

    def add(self, event: Event) -> None:
        if isinstance(event, Arrival):
            self.arrivals += 1
            if event.place == ANYWHERE:
                event.place = None
            name = self._spellings.setdefault(fold(event.region), event.region)
            self._regions.setdefault(name, _Demand()).add(event)

    def options(self, needs_region: bool = False) -> ReadOptions:
        """How to read the log from now on. A default is added only where no row gives a value."""
        given, demands = self._options, self._regions.values()
        names_services = any({*it.services} - {_NO_SERVICE} for it in demands)
        names_locations = any(it.locations or it.points or it.facilities for it in demands)
        return replace(
            given,
            region=given.region or (_REGION if needs_region and [*self._regions] == [_NO_REGION] else None),
            service=given.service or (None if names_services else _SERVICE),
            place=given.place or (None if names_locations else ANYWHERE),
        )

    def remarks(self) -> Iterator[str]:
        if self.options().service != self._options.service:
            yield f"no column names a service, so all ask for {_SERVICE!r}; --column service=HEADER names one"
        if self.options().place != self._options.place:
            yield "no column gives a place, so connections cost nothing; --column place=HEADER names one"
        for name, demand in self._named_regions().items():
            for earlier, later in pairwise(sorted(demand.days)):
                if (later - earlier).days > _USUAL_GAP_DAYS:
                    yield (
                        f"{quoted(name)} has no row between {earlier} and {later}; if those years are "
                        f"right, raise its max_gap_days to {(later - earlier).days}"
                    )

    def as_yaml(self) -> str:
        lines = [
            "# Drafted from a log. Fill in each amount, in one currency, or take out what is not offered.",
            "# `leasestream init -` shows the other keys, such as capacity and dormant_fee.",
            "regions:",
        ]
        for name, demand in self._named_regions().items():
            lines += [f"  {_name(name)}:", *(f"    {line}" for line in self._region_lines(demand))]
        return "\n".join(lines) + "\n"

    def _named_regions(self) -> dict[str, _Demand]:
        if [*self._regions] == [_NO_REGION]:
            return {_REGION: self._regions[_NO_REGION]}
        return {name: self._regions[name] for name in in_order(self._regions) if name != _NO_REGION}

    def _region_lines(self, demand: _Demand) -> Iterator[str]:
        yield "# Days begin at midnight here. A time with no offset is read in this zone."
        yield f"timezone: {self._options.timezone or 'UTC'}"
        yield "# An event more days than this after the last one is refused, as a mistyped year."
        yield f"max_gap_days: {_USUAL_GAP_DAYS}"
        if demand.has_stays:
            yield "stays: true"
        if middle := demand.middle():
            yield "# What it costs to connect a client, for each km to the facility."
            yield f"cost_per_km: {BLANK}"
        yield "lease_types: {day: 1, week: 7, month: 30}"
        if not demand.facilities:
            yield "# The log names no facility, so this one stands for yours. Copy it for each."
        yield "facilities:"
        facilities = in_order(demand.facilities.values()) or [_FACILITY]
        for facility in facilities:
            yield f"  {_name(facility)}:"
            if middle and not demand.facilities:
                yield from (
                    "    # The middle of the clients.",
                    f"    lat: {middle[0]}",
                    f"    lon: {middle[1]}",
                )
            yield "    services:"
            for service in in_order({*demand.services.values()} - {_NO_SERVICE}) or [_SERVICE]:
                yield f"      {_name(service)}: {{prices: {{day: {BLANK}, week: {BLANK}, month: {BLANK}}}}}"
        if demand.locations:
            yield "# Give each its lat and lon, or its real costs in place of 0, here or with --places FILE."
            yield "places:"
        free = ", ".join(f"{_name(facility)}: 0" for facility in facilities)
        for location in in_order(demand.locations.values()):
            point = demand.middle(location)
            yield f"  {_name(location)}: " + (
                f"{{lat: {point[0]}, lon: {point[1]}}}" if point else f"{{costs: {{{free}}}}}"
            )


def _name(name: str) -> str:
    """Writes a name so that it stays text, whatever YAML would make of it."""
    style = None if re.fullmatch(r"\w+", name) else '"'
    return str(yaml.safe_dump(name, default_style=style, allow_unicode=True, width=10**6)).partition("\n")[0]
