"""A region's state as named fields of bytes, made for one Redis hash. docs/state.md lists the fields.

`meta` holds a checksum over all the other fields. It is a sum, so a save updates it from the changed fields
alone, and a restore notices any field that was lost, altered or left over.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from datetime import date
from decimal import Decimal

import orjson
from xxhash import xxh3_64_intdigest

from leasestream.engine import leases, ledger
from leasestream.engine.days import iso, ordinal
from leasestream.engine.ledger import Counts
from leasestream.engine.pages import Pages
from leasestream.engine.region import RegionEngine
from leasestream.model.bill import Bill
from leasestream.model.catalog import Region
from leasestream.model.decisions import Record
from leasestream.model.errors import StateError
from leasestream.policies.market import Market, Withdrawn

FORMAT = 1
_KINDS = ("leases", "connections", "dormant_fees")


class SavedState:
    """Follows what has been saved of one region."""

    def __init__(self, region: RegionEngine) -> None:
        self.region = region
        self._pages = Pages()
        self._market: Market | None = None
        self._digests: dict[str, int] = {}
        self._checksum = 0

    def changes(self) -> dict[str, bytes | None]:
        """The fields that changed since the last call. None stands for a deleted one."""
        region = self.region
        fields = region.ledger.changes() | region.leases.changes() | region.seen.changes()
        fields |= self._pages.changes(region.policy.arrays())
        if self._market is not region.market:
            self._market = region.market
            fields["catalog"] = region.catalog.model_dump_json(exclude_defaults=True).encode()
            fields["withdrawn"] = orjson.dumps([tuple(offer) for offer in region.market.withdrawn])
        self._note(fields)
        meta = {
            "format": FORMAT,
            "region": region.name,
            "policy": region.policy_name,
            "seed": str(region.seed),
            "first_day": iso(region.first_day),
            "open_day": region.open_day,
            "seq": region.seq,
            "changed_at": region.changed_at,
            "closed_bill": dict(zip(_KINDS, map(str, astuple(region.ledger.closed)), strict=True)),
            "counts": region.counts,
            "checksum": f"{self._checksum:016x}",
        }
        fields["meta"] = orjson.dumps(meta | region.policy.describe())
        return fields

    def _note(self, fields: Mapping[str, bytes | None]) -> None:
        checksum, digests = self._checksum, self._digests
        for name, value in fields.items():
            checksum -= digests.pop(name, 0)
            if value is not None:
                digest = digests[name] = xxh3_64_intdigest(name.encode() + value)
                checksum += digest
        self._checksum = checksum % 2**64

    @classmethod
    def restore(cls, fields: Mapping[str, bytes], policy: str, seed: int) -> "SavedState":
        with reading_state():
            meta = _meta(fields)
            if (meta["policy"], meta["seed"]) != (policy, str(seed)):
                raise StateError(
                    f"the state of region {meta['region']!r} was made with policy {meta['policy']} and seed "
                    f"{meta['seed']}, not {policy} and {seed}; run with those"
                )
            withdrawn = [Withdrawn(*offer) for offer in orjson.loads(fields["withdrawn"])]
            market = Market(Region.model_validate_json(fields["catalog"]), withdrawn)
            first_day, day = ordinal(meta["first_day"]), ordinal(meta["open_day"])
            region = RegionEngine(meta["region"], market, policy, seed, first_day, day)
            saved = cls(region)
            saved._market = market
            saved._note({name: value for name, value in fields.items() if name != "meta"})
            if f"{saved._checksum:016x}" != meta["checksum"]:
                raise ValueError(f"the fields of region {region.name!r} do not match their checksum")

            region.changed_at = meta["changed_at"]
            region.ledger.seq, region.ledger.counts = meta["seq"], Counts(**meta["counts"])
            region.ledger.closed = _bill(meta["closed_bill"])
            region.ledger.restore(fields)
            region.leases.restore(fields)
            region.seen.restore(fields)
            saved._pages.restore(region.policy.arrays(), fields)
            region.settle()
            region.policy.resume(day)
            return saved


@dataclass(frozen=True)
class RegionSummary:
    """What an operator sees of a region. `days` ends with the open one."""

    region: str
    policy: str
    seed: int
    open_day: date
    seq: int
    bill: Bill
    counts: Counts
    catalog: Region
    leases: list[Record]
    days: list[Record]


def in_summary(field: str) -> bool:
    return field in ("meta", "catalog") or field.startswith((leases.PREFIX, ledger.PREFIX))


def summarize(fields: Mapping[str, bytes]) -> RegionSummary:
    def under(prefix: str) -> list[Record]:
        return [orjson.loads(value) for name, value in fields.items() if name.startswith(prefix)]

    with reading_state():
        meta = _meta(fields)
        days = sorted(under(ledger.PREFIX), key=lambda day: day["day"])
        return RegionSummary(
            region=meta["region"],
            policy=meta["policy"],
            seed=int(meta["seed"]),
            open_day=date.fromisoformat(meta["open_day"]),
            seq=meta["seq"],
            bill=_bill(meta["closed_bill"]) + _bill(days[-1]),
            counts=Counts(**meta["counts"]),
            catalog=Region.model_validate_json(fields["catalog"]),
            leases=sorted(under(leases.PREFIX), key=lambda lease: lease["number"]),
            days=[day | {kind: float(day[kind]) for kind in _KINDS} for day in days],
        )


def _bill(figures: Record) -> Bill:
    return Bill(*(Decimal(figures[kind]) for kind in _KINDS))


def _meta(fields: Mapping[str, bytes]) -> Record:
    meta: Record = orjson.loads(fields["meta"])
    check_format(meta["format"])
    return meta


def check_format(version: int) -> None:
    if version != FORMAT:
        raise StateError(f"the state has format {version}, and this release reads {FORMAT}; upgrade")


@contextmanager
def reading_state() -> Iterator[None]:
    try:
        yield
    except (LookupError, ValueError, TypeError, AttributeError, ArithmeticError) as error:
        fault = f"{error} is missing" if isinstance(error, KeyError) else error
        raise StateError(f"the state is damaged: {fault}; rebuild it from the log") from error
