"""Hands each event to its region. Replay, the worker and the Python API all drive this."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any, Self

from leasestream.engine.region import RegionEngine
from leasestream.engine.state.document import StateDocument
from leasestream.engine.state.fields import Changes, SavedState
from leasestream.engine.state.formats import Fields
from leasestream.model.bill import Bill
from leasestream.model.catalog import Catalog, Region
from leasestream.model.decisions import Record
from leasestream.model.errors import EventError, StateError, UsageError
from leasestream.model.events import Event, PolicyChange
from leasestream.model.names import Names
from leasestream.policies.base import Policy
from leasestream.policies.registry import DEFAULT_POLICY, POLICIES

#: A good number of steps to settle at once. Their decisions are then still in the processor's cache.
HANDFUL = 512

#: The label that an event was queued with, and the position of its last decision, if it has one.
Labelled = tuple[Any, int | None]


class Dispatcher:
    """The catalog, the policy and the seed are those with which a region begins."""

    def __init__(self, catalog: Catalog, policy: str = DEFAULT_POLICY, seed: int = 0) -> None:
        if policy not in POLICIES:
            raise UsageError(_no_such_policy(policy))
        self.catalog, self.policy, self.seed = catalog, policy, seed
        #: The open regions, in the order in which they opened.
        self.regions: dict[str, RegionEngine] = {}
        #: Those since the last `settle`: each one's decisions so far, and its label.
        self.steps: list[tuple[list[Record], Any]] = []
        self._names = Names(catalog.regions)
        #: Also has the regions that wait for their first day with a policy of their own.
        self._saved: dict[str, SavedState] = {}
        self._touched: set[str] = set()
        self._unsettled: dict[str, RegionEngine] = {}

    @classmethod
    def from_document(cls, state: StateDocument) -> Self:
        if state.policy not in POLICIES:
            raise StateError(f"the state is damaged: {_no_such_policy(state.policy)}")
        dispatcher = cls(state.catalog, state.policy, state.seed)
        for region, fields in state.regions.items():
            dispatcher.restore(region, fields)
        return dispatcher

    def document(self) -> StateDocument:
        return StateDocument(self.catalog, self.policy, self.seed, self.fields())

    @property
    def bill(self) -> Bill:
        return sum((region.bill for region in self.regions.values()), Bill())

    def region_name(self, spelling: str) -> str | None:
        return self._names.match(spelling)

    def queue(self, event: Event, label: Any = None) -> bool:
        """Takes one step. False means that it closed a day: call again with the same event.

        An arrival may wait for others, which is much quicker. So `settle` before reading any state. Raises
        EventError, having changed nothing, if the event is a dead letter.
        """
        out: list[Record] = []
        if event.type == "policy":
            self._answer_arrivals()
            self._change_policy(event)
            is_taken = True
        else:
            region = self.regions.get(event.region) or self.find_or_open(event)
            self._unsettled[region.name] = region
            is_taken = region.queue(event, out)
        self.steps.append((out, label if is_taken else None))
        return is_taken

    def settle(self) -> tuple[list[Record], list[Labelled]]:
        """The decisions of the steps since the last call, in order, and the labels of their events."""
        self._answer_arrivals()
        decisions: list[Record] = []
        labels: list[Labelled] = []
        for out, label in self.steps:
            decisions += out
            if label is not None:
                labels.append((label, len(decisions) - 1 if out else None))
        self.steps.clear()
        return decisions, labels

    def _answer_arrivals(self) -> None:
        for region in self._unsettled.values():
            region.reception.settle()
        self._touched.update(self._unsettled)
        self._unsettled.clear()

    def step(self, event: Event, out: list[Record]) -> bool:
        """`queue`, and `settle` into `out`."""
        try:
            return self.queue(event)
        finally:
            out += self.settle()[0]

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

    def changes(self) -> Changes:
        """What changed since the last call of this or of `fields`."""
        touched, self._touched = self._touched, set()
        return {name: self._saved[name].changes() for name in sorted(touched)}

    def fields(self) -> dict[str, Fields]:
        """The whole state of every region."""
        self._touched.clear()
        return {name: saved.fields() for name, saved in self._saved.items()}

    def restore(self, region: str, fields: Mapping[str, bytes]) -> None:
        """Takes up a region from all its fields. The catalog, policy and seed stored there are what count."""
        saved = SavedState.restore(fields)
        if saved.region.name != region:
            raise StateError(f"the state stored for {region!r} is that of {saved.region.name!r}")
        self._add(saved)

    def find_or_open(self, event: Event) -> RegionEngine:
        name = self._names.match(event.region) or event.region
        if name not in self.regions:
            catalog = event.catalog if event.type == "catalog" else self._first_catalog(name)
            waiting = self._saved[name].region if name in self._saved else None
            policy, seed = (waiting.policy_name, waiting.seed) if waiting else (self.policy, self.seed)
            learned = waiting.policy if waiting else None
            self._put(RegionEngine.open(name, catalog, policy, seed, event, learned))
        return self.regions[name]

    def prepare(self, name: str, learned: Policy | None = None) -> None:
        """Gives a region that has not opened a state, in which to keep what a policy has learned."""
        self._put(RegionEngine.waiting(name, self._first_catalog(name), self.policy, self.seed, learned))

    def _change_policy(self, change: PolicyChange) -> None:
        if change.policy not in POLICIES:
            raise EventError("invalid_field", f"policy: {_no_such_policy(change.policy)}", "policy")
        name = self._names.match(change.region) or change.region
        if name not in self._saved:
            self.prepare(name)
        region = self._saved[name].region
        if (change.policy, change.seed) != (region.policy_name, region.seed):
            region.restart_policy(change.policy, change.seed)
            self._touched.add(name)

    def _first_catalog(self, name: str) -> Region:
        if name not in self.catalog.regions:
            near = get_close_matches(name, self.catalog.regions, n=1)
            remedy = f"did you mean {near[0]!r}?" if near else "mend the name or add the region"
            raise EventError("unknown_region", f"the catalog has no region {name!r}; {remedy}", "region")
        return self.catalog.regions[name]

    def _put(self, region: RegionEngine) -> None:
        earlier = self._saved.get(region.name)
        self._add(earlier.replace(region) if earlier else SavedState(region))
        self._touched.add(region.name)

    def _add(self, saved: SavedState) -> None:
        name = saved.region.name
        self._saved[name] = saved
        if saved.region.is_open:
            self.regions[name] = saved.region
        if name not in self._names.exact:
            self._names = Names([*self._names.names, name])


def _no_such_policy(name: str) -> str:
    return f"there is no policy {name!r}; choose one of {', '.join(POLICIES)}"
