"""A region's state as named fields of bytes, made for one Redis hash. docs/state.md lists the fields."""

from collections.abc import Mapping
from typing import Any

import orjson

from leasestream.engine.days import iso, ordinal
from leasestream.engine.fingerprints import Basis
from leasestream.engine.ledger import Counts, bill_of
from leasestream.engine.region import RegionEngine
from leasestream.engine.region_state import RegionState
from leasestream.engine.state.checksum import CHECKSUM, confirm_checksum, encode_sum, share_of
from leasestream.engine.state.formats import FORMAT, Fields, migrated, reading_state
from leasestream.engine.state.pages import Pages, read_arrays
from leasestream.engine.suppliers import counted_since
from leasestream.inventory.market import Market, Withdrawn
from leasestream.inventory.table import Table, as_json
from leasestream.model.bill import KINDS_OF_SPEND
from leasestream.model.catalog import Region
from leasestream.policies.base import State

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
    """A region's fields as they stood at the last `update`, and which of them are new to the caller.

    If `stored` may be of an earlier format, store all `fields` over it before any changes.
    """

    def __init__(self, stored: Mapping[str, bytes] | None = None) -> None:
        self.fields: Fields = {}
        self._sum = 0
        if stored is not None:
            with reading_state():
                self.fields = dict(migrated(stored))
                confirm_checksum(
                    self.fields, self.fields[CHECKSUM], orjson.loads(self.fields["meta"])["region"]
                )
                self._sum = int(self.fields[CHECKSUM], 16)
        #: Each field that has changed since `take_changes`, and whether it existed then.
        self._changed: dict[str, bool] = {}
        self._market: Market | None
        self._follow(None)

    def _follow(self, region: RegionEngine | None) -> None:
        """Notes the objects that the fields are of, so that it is noticed when one is replaced."""
        self._region, self._pages = region, Pages()
        self._market, self._tables = (
            (region.market, _tables_of(region, region.policy.state())) if region else (None, [])
        )

    def take_changes(self) -> dict[str, bytes | None]:
        """The fields that changed since the last call, and the checksum. None stands for a deleted one."""
        changed, self._changed = self._changed, {}
        return {name: self.fields.get(name) for name in (*changed, CHECKSUM)}

    def update(self, region: RegionEngine) -> None:
        """Brings the fields level with the region."""
        fields, changed, total = self.fields, self._changed, self._sum
        for name, value in self._news_of(region).items():
            if value != (old := fields.get(name)):
                total += share_of(name, value) - share_of(name, old)
                existed = changed.setdefault(name, old is not None)
                if value is not None:
                    fields[name] = value
                    continue
                del fields[name]
                if not existed:
                    del changed[name]
        self._sum, fields[CHECKSUM] = total, encode_sum(total)

    def _news_of(self, region: RegionEngine) -> dict[str, bytes | None]:
        """The fields that may have changed, with their present values."""
        stored, news = self.fields, dict[str, bytes | None]()
        if region is not self._region:
            stored, news = {}, dict.fromkeys(self.fields)
            self._follow(None)
        tables = _tables_of(region, of_policy := region.policy.state())
        if replaced := tuple(table.prefix for table in self._tables if table not in tables):
            news |= dict.fromkeys(name for name in stored if name.startswith(replaced))
        for table in tables:
            news |= table.changes()
        news |= self._pages.changes(of_policy.arrays, stored)
        if (market := region.market) is not self._market:
            news["catalog"] = market.catalog.model_dump_json(exclude_defaults=True).encode()
            news["withdrawn"] = as_json([tuple(offer) for offer in market.withdrawn])
        news["meta"] = as_json({**_meta_of(region), **of_policy.figures})
        self._region, self._market, self._tables = region, market, tables
        return news

    def restore(self) -> RegionEngine:
        """Builds the region that the fields describe."""
        fields = self.fields
        with reading_state():
            meta = orjson.loads(fields["meta"])
            withdrawn = [Withdrawn(*offer) for offer in orjson.loads(fields["withdrawn"])]
            market = Market(Region.model_validate_json(fields["catalog"]), withdrawn)
            state = _restore_state(meta, fields)
            region = RegionEngine(
                state, market, meta["policy"], int(meta["seed"]), ordinal(meta["first_day"])
            )
            region.is_open = meta["is_open"]
            blank = region.policy.state()
            for table in blank.tables:
                table.restore(fields)
            region.policy.restore(read_arrays(fields, blank.arrays))
        self._follow(region)
        return region


def _tables_of(region: RegionEngine, of_policy: State) -> list[Table[Any]]:
    return [*region.state.tables(), *of_policy.tables]


def _meta_of(region: RegionEngine) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "region": region.name,
        "policy": region.policy_name,
        "seed": str(region.seed),
        "is_open": region.is_open,
        "first_day": iso(region.first_day),
        "open_day": region.open_day,
        "seq": region.seq,
        "changed_at": region.state.changed_at,
        "closed_bill": dict(zip(KINDS_OF_SPEND, map(str, region.ledger.closed.amounts), strict=True)),
        "counts": region.counts,
        "suppliers_since": iso(region.ledger.suppliers.since),
        "fingerprint_bases": [tuple(basis) for basis in region.state.fingerprints.bases],
    }


def _restore_state(meta: dict[str, Any], fields: Mapping[str, bytes]) -> RegionState:
    state = RegionState(meta["region"], ordinal(meta["open_day"]))
    state.changed_at, ledger = meta["changed_at"], state.ledger
    state.fingerprints.bases = [Basis(*basis) for basis in meta["fingerprint_bases"]]
    ledger.seq = meta["seq"]
    ledger.counts = Counts(**meta["counts"])
    ledger.closed = bill_of(meta["closed_bill"])
    ledger.suppliers.since = counted_since(meta)
    for table in state.tables():
        table.restore(fields)
    ledger.resume()
    state.leases.index(ledger.day)
    state.dormancies.open_day(ledger.day)
    state.bookings.index(ledger.day)
    return state
