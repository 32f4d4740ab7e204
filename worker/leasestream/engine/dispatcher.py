"""Hands each event to its region. Replay, the worker and the Python API all drive this."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches

from leasestream.engine.region import RegionEngine
from leasestream.engine.state import SavedState
from leasestream.model.bill import Bill
from leasestream.model.catalog import Catalog
from leasestream.model.decisions import Record
from leasestream.model.errors import EventError, StateError, UsageError
from leasestream.model.events import Event
from leasestream.model.names import Names
from leasestream.policies.registry import DEFAULT_POLICY, POLICIES


class Dispatcher:
    def __init__(self, catalog: Catalog, policy: str = DEFAULT_POLICY, seed: int = 0) -> None:
        if policy not in POLICIES:
            raise UsageError(f"there is no policy {policy!r}; choose one of {', '.join(POLICIES)}")
        self.catalog, self.policy, self.seed = catalog, policy, seed
        #: The regions that have had an event, in the order of their first.
        self.regions: dict[str, RegionEngine] = {}
        self._names = Names(catalog.regions)
        self._saved: dict[str, SavedState] = {}
        self._touched: set[str] = set()

    @property
    def bill(self) -> Bill:
        return sum((region.bill for region in self.regions.values()), Bill())

    def region_name(self, spelling: str) -> str | None:
        return self._names.match(spelling)

    def step(self, event: Event, out: list[Record]) -> bool:
        """Appends decisions to `out`. False means that one day was closed: call again with the same event.

        Raises EventError, having changed nothing, if the event is a dead letter.
        """
        region = self.regions.get(event.region) or self._find_or_open(event)
        self._touched.add(region.name)
        return region.step(event, out)

    def feed(self, event: Event) -> Iterator[Record]:
        done = False
        while not done:
            out: list[Record] = []
            done = self.step(event, out)
            yield from out

    def finish(self) -> Iterator[Record]:
        """Closes each region's open day."""
        for name in sorted(self.regions):
            out: list[Record] = []
            self._touched.add(name)
            self.regions[name].close_day(out)
            yield from out

    def changes(self) -> dict[str, dict[str, bytes | None]]:
        """For each region, the fields of its state that changed since the last call. None is a deletion."""
        touched, self._touched = self._touched, set()
        return {name: self._saved[name].changes() for name in sorted(touched)}

    def restore(self, region: str, fields: Mapping[str, bytes]) -> None:
        """Takes up a region from all its fields. The catalog stored there is the one that counts."""
        saved = SavedState.restore(fields, self.policy, self.seed)
        if saved.region.name != region:
            raise StateError(f"the state stored for {region!r} is that of {saved.region.name!r}")
        self._add(saved)

    def _find_or_open(self, event: Event) -> RegionEngine:
        name = self._names.match(event.region) or event.region
        if name not in self.regions:
            catalog = event.catalog if event.type == "catalog" else self.catalog.regions.get(name)
            if catalog is None:
                near = get_close_matches(name, self.catalog.regions, n=1)
                remedy = f"did you mean {near[0]!r}?" if near else "mend the name or add the region"
                raise EventError("unknown_region", f"the catalog has no region {name!r}; {remedy}", "region")
            self._add(SavedState(RegionEngine.open(name, catalog, self.policy, self.seed, event)))
        return self.regions[name]

    def _add(self, saved: SavedState) -> None:
        name = saved.region.name
        self.regions[name], self._saved[name] = saved.region, saved
        if name not in self._names.exact:
            self._names = Names([*self._names.names, name])
