"""A region's state as named fields of bytes, made for one Redis hash. docs/state.md lists the fields."""

from collections.abc import Mapping
from typing import Any, Self

import orjson

from leasestream.engine.books import Books
from leasestream.engine.days import iso, ordinal
from leasestream.engine.ledger import Counts, bill_of
from leasestream.engine.region import RegionEngine
from leasestream.engine.state.checksum import CHECKSUM, Checksum
from leasestream.engine.state.formats import FORMAT, Fields, migrated, reading_state
from leasestream.engine.state.pages import Pages
from leasestream.engine.suppliers import counted_since
from leasestream.model.bill import KINDS_OF_SPEND
from leasestream.model.catalog import Region
from leasestream.policies.market import Market, Withdrawn
from leasestream.policies.table import Table

#: For each region, the fields that changed. None stands for a deleted one.
Changes = dict[str, dict[str, bytes | None]]


def apply_changes(regions: dict[str, Fields], changes: Changes) -> None:
    for region, changed in changes.items():
        fields = regions.setdefault(region, {})
        for name, value in changed.items():
            if value is None:
                fields.pop(name, None)
            else:
                fields[name] = value


def difference(before: Mapping[str, Fields], after: Mapping[str, Fields]) -> Changes:
    """The changes that turn one into the other."""
    changes: Changes = {}
    for region in before.keys() | after.keys():
        old, new = before.get(region, {}), after.get(region, {})
        if old != new:
            changed = {name: value for name, value in new.items() if old.get(name) != value}
            changes[region] = dict.fromkeys(old.keys() - new.keys()) | changed
    return changes


class SavedState:
    """Follows what has been saved of one region."""

    def __init__(self, region: RegionEngine) -> None:
        self.region = region
        self.checksum = Checksum()
        self._pages = Pages()
        self._market: Market | None = None
        self._obsolete: list[str] = []
        self._tables: list[Table[Any]] = []

    def replace(self, region: RegionEngine) -> Self:
        """The saved state of a region that takes this one's place, and so deletes what was saved of it."""
        successor = type(self)(region)
        successor._obsolete = [*self._obsolete, *self.checksum.shares]
        return successor

    def changes(self) -> dict[str, bytes | None]:
        """The fields that changed since the last call. None stands for a deleted one."""
        region = self.region
        fields: dict[str, bytes | None] = dict.fromkeys(self._obsolete)
        self._obsolete = []
        fields |= region.ledger.changes() | region.books.seen.changes()
        tables = self._current_tables()
        for table in self._tables:
            if table not in tables:  # Its policy has been replaced.
                fields |= dict.fromkeys(table.stored_fields())
        self._tables = tables
        for table in tables:
            fields |= table.changes()
        fields |= self._pages.changes(region.policy.arrays())
        if self._market is not region.market:
            self._market = region.market
            fields |= self._catalog()
        fields["meta"] = self._meta()
        self.checksum.update(fields)
        fields[CHECKSUM] = bytes(self.checksum)
        return fields

    def fields(self) -> Fields:
        """All of them. Later changes apply to these."""
        region = self.region
        self.changes()
        fields = region.ledger.fields() | region.books.seen.fields() | self._pages.fields()
        for table in self._tables:
            fields |= table.fields()
        fields |= self._catalog() | {"meta": self._meta()}
        self.checksum = Checksum(fields)
        return fields | {CHECKSUM: bytes(self.checksum)}

    def _current_tables(self) -> list[Table[Any]]:
        return [*self.region.books.tables(), *self.region.policy.tables()]

    def _catalog(self) -> Fields:
        market = self.region.market
        return {
            "catalog": market.catalog.model_dump_json(exclude_defaults=True).encode(),
            "withdrawn": orjson.dumps([tuple(offer) for offer in market.withdrawn]),
        }

    def _meta(self) -> bytes:
        region = self.region
        meta = {
            "format": FORMAT,
            "region": region.name,
            "policy": region.policy_name,
            "seed": str(region.seed),
            "is_open": region.is_open,
            "first_day": iso(region.first_day),
            "open_day": region.open_day,
            "seq": region.seq,
            "changed_at": region.books.changed_at,
            "closed_bill": dict(zip(KINDS_OF_SPEND, map(str, region.ledger.closed.amounts), strict=True)),
            "counts": region.counts,
            "suppliers_since": iso(region.ledger.suppliers.since),
        }
        return orjson.dumps(meta | region.policy.describe())

    @classmethod
    def restore(cls, stored: Mapping[str, bytes]) -> Self:
        """If `stored` may be of an earlier format, store `fields` over it before any `changes`."""
        with reading_state():
            fields = migrated(stored)
            meta, checksum = orjson.loads(fields["meta"]), Checksum(fields)
            checksum.confirm(fields[CHECKSUM], meta["region"])
            withdrawn = [Withdrawn(*offer) for offer in orjson.loads(fields["withdrawn"])]
            market = Market(Region.model_validate_json(fields["catalog"]), withdrawn)
            books = _restore_books(meta, fields)
            region = RegionEngine(
                books, market, meta["policy"], int(meta["seed"]), ordinal(meta["first_day"])
            )
            region.is_open = meta["is_open"]
            saved = cls(region)
            saved._market, saved.checksum, saved._tables = market, checksum, saved._current_tables()
            saved._pages.restore(region.policy.arrays(), fields)
            for table in region.policy.tables():
                table.restore(fields)
            region.policy.resume(books.ledger.day)
            return saved


def _restore_books(meta: dict[str, Any], fields: Mapping[str, bytes]) -> Books:
    books = Books(meta["region"], ordinal(meta["open_day"]))
    books.changed_at, ledger = meta["changed_at"], books.ledger
    ledger.seq, ledger.counts, ledger.closed = (
        meta["seq"],
        Counts(**meta["counts"]),
        bill_of(meta["closed_bill"]),
    )
    ledger.suppliers.since = counted_since(meta)
    ledger.restore(fields)
    books.seen.restore(fields)
    for table in books.tables():
        table.restore(fields)
    books.leases.index(ledger.day)
    books.dormancies.open_day(ledger.day)
    books.bookings.index()
    return books
