"""What an operator sees of a region, read from a few of its fields."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date

import orjson

from leasestream.engine.dormancies import DORMANCY
from leasestream.engine.leases import LEASE
from leasestream.engine.ledger import DAY, Counts, bill_of
from leasestream.engine.region_state import TAKEN
from leasestream.engine.state.formats import migrated, reading_state
from leasestream.engine.suppliers import PAID, TRIPS, Paid, Trips, counted_since
from leasestream.model.bill import KINDS_OF_SPEND, Bill
from leasestream.model.catalog import Region
from leasestream.model.decisions import Record

_PREFIXES = tuple(f"{table}:" for table in (DAY, LEASE, DORMANCY, TAKEN, PAID, TRIPS))


@dataclass(frozen=True)
class RegionSummary:
    """One region's figures. Of one that is not open, only the policy and the seed count."""

    region: str
    policy: str
    seed: int
    first_day: date
    open_day: date
    seq: int
    bill: Bill
    counts: Counts
    catalog: Region
    leases: list[Record]
    #: They end with the open one.
    days: list[Record]
    #: By facility, from `suppliers_since` on. Both are empty while that day is still to come.
    paid: dict[str, Paid]
    trips: dict[str, Trips]
    suppliers_since: date
    is_open: bool = True
    #: The places taken at each (facility, service), by day: behind as far as `days`, and all that is ahead.
    taken: dict[tuple[str, str], dict[date, int]] = field(default_factory=dict)
    #: As far back as `days`.
    dormancies: list[Record] = field(default_factory=list)


def in_summary(name: str) -> bool:
    return name in ("meta", "catalog") or name.startswith(_PREFIXES)


def summarize(stored: Mapping[str, bytes]) -> RegionSummary:
    """Reads a region's summary. In the current format the fields `in_summary` are enough for that."""

    def under(prefix: str) -> list[Record]:
        return [orjson.loads(value) for name, value in fields.items() if name.startswith(prefix)]

    def numbered(table: str) -> list[Record]:
        return sorted(under(f"{table}:"), key=lambda row: row["number"])

    def by_facility(table: str) -> Iterator[tuple[str, Record]]:
        names = sorted(name for name in fields if name.startswith(f"{table}:") and since <= open_day)
        return ((name.partition(":")[2], orjson.loads(fields[name])) for name in names)

    with reading_state():
        fields = migrated(stored)
        meta = orjson.loads(fields["meta"])
        open_day, since = date.fromisoformat(meta["open_day"]), date.fromordinal(counted_since(meta))
        days = sorted(under(f"{DAY}:"), key=lambda day: day["day"])
        return RegionSummary(
            region=meta["region"],
            policy=meta["policy"],
            seed=int(meta["seed"]),
            first_day=date.fromisoformat(meta["first_day"]),
            open_day=open_day,
            seq=meta["seq"],
            bill=bill_of(meta["closed_bill"]) + bill_of(days[-1]),
            counts=Counts(**meta["counts"]),
            catalog=Region.model_validate_json(fields["catalog"]),
            leases=numbered(LEASE),
            days=[day | {kind: float(day[kind]) for kind in KINDS_OF_SPEND} for day in days],
            paid={facility: Paid(**row) for facility, row in by_facility(PAID)},
            trips={facility: Trips(**row) for facility, row in by_facility(TRIPS)},
            suppliers_since=since,
            is_open=meta["is_open"],
            taken=_by_day(under(f"{TAKEN}:")),
            dormancies=numbered(DORMANCY),
        )


def _by_day(blocks: list[Record]) -> dict[tuple[str, str], dict[date, int]]:
    taken: dict[tuple[str, str], dict[date, int]] = {}
    for block in sorted(blocks, key=lambda block: (block["facility"], block["service"], block["first"])):
        days = {
            date.fromordinal(day): count for day, count in enumerate(block["taken"], block["first"]) if count
        }
        if days:
            taken.setdefault((block["facility"], block["service"]), {}).update(days)
    return taken
