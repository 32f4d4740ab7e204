"""Hands each event to its region. Replay, the worker and the Python API all drive this."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any, Self

from leasestream.engine.region import RegionEngine
from leasestream.engine.state.document import StateDocument
from leasestream.engine.state.fields import Changes
from leasestream.engine.state.formats import Fields
from leasestream.engine.steps import Step
from leasestream.engine.supervisor import Defaults, Supervisor
from leasestream.model.bill import Bill
from leasestream.model.catalog import Catalog, Region
from leasestream.model.decisions import Record
from leasestream.model.errors import EventError, StateError, UsageError
from leasestream.model.events import Event
from leasestream.model.names import Names
from leasestream.policies.base import Policy
from leasestream.policies.registry import DEFAULT_POLICY, POLICIES

#: A good number of steps to flush at once. Their decisions are then still in the processor's cache.
FLUSH_STEPS = 512


class Dispatcher:
    """Keeps all regions. The catalog, the policy and the seed are those with which a region begins."""

    def __init__(self, catalog: Catalog, policy: str = DEFAULT_POLICY, seed: int = 0) -> None:
        if policy not in POLICIES:
            raise UsageError(_no_such_policy(policy))
        self.catalog, self.policy, self.seed = catalog, policy, seed
        #: The open regions, in the order in which they opened.
        self.regions: dict[str, RegionEngine] = {}
        #: Those since the last `flush`.
        self.steps: list[Step] = []
        self._names = Names(catalog.regions)
        #: Also has the regions that wait for their first day with a policy of their own.
        self._supervisors: dict[str, Supervisor] = {}
        self._changed: set[str] = set()
        self._unflushed: dict[str, Supervisor] = {}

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

    def queue(self, event: Event, label: Any = None, *, is_unbounded: bool = False) -> bool:
        """Takes one step. False means that it only closed days: call again with the same event.

        An arrival may wait for others, which is much quicker. So `flush` before reading any state. Raises
        EventError, having changed nothing, if the event is refused.
        """
        if event.type == "policy" and event.policy not in POLICIES:
            raise EventError("invalid_field", f"policy: {_no_such_policy(event.policy)}", "policy")
        step = Step(event, [], label, is_unbounded)
        if supervisor := self._supervisors.get(event.region):
            self._unflushed[supervisor.name] = supervisor
            supervisor.take(step)
        else:
            supervisor = self._supervisor_for(event)
            supervisor.take(step)
            if supervisor.region:
                self._unflushed[supervisor.name] = self._keep(supervisor)
        self.steps.append(step)
        return step.is_last

    def flush(self) -> list[Step]:
        """Finishes the steps since the last call, and returns them in order."""
        for supervisor in self._unflushed.values():
            supervisor.flush()
        self._changed.update(self._unflushed)
        self._unflushed.clear()
        steps = self.steps.copy()
        self.steps.clear()
        return steps

    def feed(self, event: Event) -> list[Record]:
        """All decisions that follow from one event. Raises EventError, having changed nothing."""
        self.queue(event, is_unbounded=True)
        *_, step = self.flush()
        if step.failure:
            raise step.failure
        return step.decisions

    def finish(self) -> Iterator[Record]:
        """Closes each region's open day. If a bug keeps one from that, raises EventError after the others."""
        failure = None
        for name in sorted(self.regions):
            self._changed.add(name)
            self._supervisors[name].take(step := Step(None, []))
            self._supervisors[name].flush()
            failure = failure or step.failure
            yield from step.decisions
        if failure:
            raise failure

    def changes(self) -> Changes:
        """The fields that changed since the last call of this or of `fields`."""
        changed, self._changed = self._changed, set()
        return {name: self._supervisors[name].changes() for name in sorted(changed)}

    def fields(self) -> dict[str, Fields]:
        """The whole state of every region."""
        self._changed.clear()
        return {name: supervisor.fields() for name, supervisor in self._supervisors.items()}

    def restore(self, region: str, fields: Mapping[str, bytes]) -> None:
        """Takes up a region from all its fields. The catalog, policy and seed stored there are what count."""
        supervisor = self._new_supervisor(region)
        supervisor.restore(fields)
        self._keep(supervisor)

    def prepare(self, name: str, learned: Policy) -> None:
        """Gives a region that has not opened a state, in which to keep what a policy has learned."""
        self._keep(self._new_supervisor(name)).prepare(learned)
        self._changed.add(name)

    def find_or_open(self, event: Event) -> RegionEngine:
        """The event's region, for a caller who books decisions there without queueing events."""
        supervisor = self._supervisor_for(event)
        region = supervisor.opened_by(event)
        self._changed.add(self._keep(supervisor).name)
        return region

    def opening_catalog(self, event: Event) -> Region | None:
        """The catalog with which the event would open its region. None if it would open none."""
        name = self._names.match(event.region) or event.region
        if name in self.regions or event.type == "policy":
            return None
        return event.catalog if event.type == "catalog" else self.catalog.regions.get(name)

    def _supervisor_for(self, event: Event) -> Supervisor:
        name = self._names.match(event.region) or event.region
        if name not in self._names.exact and event.type != "catalog":
            near = get_close_matches(name, self.catalog.regions, n=1)
            remedy = f"did you mean {near[0]!r}?" if near else "mend the name or add the region"
            raise EventError("unknown_region", f"the catalog has no region {name!r}; {remedy}", "region")
        return self._supervisors.get(name) or self._new_supervisor(name)

    def _new_supervisor(self, name: str) -> Supervisor:
        defaults = Defaults(self.catalog.regions.get(name), self.policy, self.seed)
        return Supervisor(name, defaults, self.regions)

    def _keep(self, supervisor: Supervisor) -> Supervisor:
        self._supervisors[supervisor.name] = supervisor
        self._names.add(supervisor.name)
        return supervisor


def _no_such_policy(name: str) -> str:
    return f"there is no policy {name!r}; choose one of {', '.join(POLICIES)}"
