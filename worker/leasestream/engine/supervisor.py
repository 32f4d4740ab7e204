"""Runs one region, so that a bug costs one event and no more.

The supervisor holds the region's state as it was last saved, and a journal of the steps since. If anything
but an EventError is raised, the region in memory cannot be trusted. It is restored from that state, and the
journal is taken again, which gives the same decisions. The steps that have not been handed out are then taken
one by one, since arrivals are answered in batches and any of them may be the cause. One that fails again is
left out, and marked.
"""

from collections.abc import Mapping
from typing import NamedTuple

from leasestream.engine.region import RegionEngine
from leasestream.engine.state.fields import SavedState
from leasestream.engine.state.formats import Fields
from leasestream.engine.steps import Step
from leasestream.model.catalog import Region
from leasestream.model.errors import EventError, StateError, internal_error
from leasestream.model.events import Event, PolicyChange
from leasestream.policies.base import Policy

#: All journals together hold about this many events. An event counts once more for so many facilities, whose
#: costs it may list. However many regions there are, a save waits for the third figure.
_ALL_JOURNALS, _FACILITIES_AN_EVENT, _SHORTEST_JOURNAL = 8192, 16, 16


class Defaults(NamedTuple):
    """What a region begins with. The catalog is None for one that only a catalog event can open."""

    catalog: Region | None
    policy: str
    seed: int


class Supervisor:
    """Keeps the region's engine in `open_regions` for as long as it is open."""

    def __init__(self, name: str, defaults: Defaults, open_regions: dict[str, RegionEngine]) -> None:
        self.name = name
        self.region: RegionEngine | None = None
        self._defaults, self._open_regions = defaults, open_regions
        self._saved = SavedState()
        #: The steps since the save: those that must stand, as event and `is_unbounded`, and the rest.
        self._journal: list[tuple[Event | None, bool]] = []
        self._unflushed: list[Step] = []

    def take(self, step: Step) -> None:
        """Takes the step, or marks it as failed. Raises EventError, having changed nothing, to refuse it."""
        before = self.region
        try:
            self._apply(step)
        except EventError:
            self._install(before)
            raise
        except Exception:
            self._unflushed.append(step)
            self._recover()
        else:
            self._unflushed.append(step)

    def flush(self) -> None:
        """Answers the arrivals that wait. The steps so far then stand."""
        if self.region is None:
            return
        try:
            self.region.flush()
        except Exception:
            self._recover()
        self._journal += [(step.event, step.is_unbounded) for step in self._unflushed]
        self._unflushed = []
        weight = len(self._open_regions) * (1 + len(self.region.catalog.facilities) // _FACILITIES_AN_EVENT)
        if len(self._journal) >= _SHORTEST_JOURNAL and len(self._journal) * weight > _ALL_JOURNALS:
            self._save()

    def changes(self) -> dict[str, bytes | None]:
        """The fields that changed since the last call of this or of `fields`. A deleted one is None."""
        self._save()
        return self._saved.take_changes()

    def fields(self) -> Fields:
        self.changes()
        return dict(self._saved.fields)

    def restore(self, fields: Mapping[str, bytes]) -> None:
        self._saved = SavedState(fields)
        if (region := self._saved.restore()).name != self.name:
            raise StateError(f"the state stored for {self.name!r} is that of {region.name!r}")
        self._install(region)

    def prepare(self, learned: Policy) -> None:
        """Makes a region that waits for its first day, with what that policy has learned."""
        self._install(self._waiting(learned))
        self._save()

    def opened_by(self, event: Event) -> RegionEngine:
        """The region, which the event opens if it is the first. Raises EventError if it cannot."""
        if (waiting := self.region) and waiting.is_open:
            return waiting
        catalog, policy, seed = self._defaults
        if waiting:
            catalog, policy, seed = catalog or waiting.catalog, waiting.policy_name, waiting.seed
        catalog = event.catalog if event.type == "catalog" else catalog
        assert catalog is not None
        learned = waiting.policy if waiting else None
        self._install(region := RegionEngine.open(self.name, catalog, policy, seed, event, learned))
        return region

    def _apply(self, step: Step) -> None:
        event, region = step.event, self.region
        if event is None:
            self._open_regions[self.name].close_day(step.decisions)
        elif event.type == "policy":
            self._change_policy(event)
        elif region and region.is_open:
            region.take(event, step)
        else:
            (region := self.opened_by(event)).take(event, step)
            region.flush()  # Whether later events are refused depends on whether this one stands.

    def _change_policy(self, change: PolicyChange) -> None:
        self._install(region := self.region or self._waiting(None))
        if (change.policy, change.seed) != (region.policy_name, region.seed):
            region.restart_policy(change.policy, change.seed)

    def _waiting(self, learned: Policy | None) -> RegionEngine:
        catalog, policy, seed = self._defaults
        assert catalog is not None
        return RegionEngine.waiting(self.name, catalog, policy, seed, learned)

    def _install(self, region: RegionEngine | None) -> None:
        self.region = region
        if region and region.is_open:
            self._open_regions[self.name] = region
        else:
            self._open_regions.pop(self.name, None)

    def _save(self) -> None:
        if self.region:
            self._saved.update(self.region)
        self._journal = []

    def _recover(self) -> None:
        doubtful, self._unflushed = self._unflushed, []
        self._roll_back()
        for step in doubtful:
            step.decisions.clear()
            step.is_last, step.repeats = True, None
            try:
                self._apply_alone(step)
            except Exception as error:
                step.decisions.clear()
                step.is_last, step.repeats = True, None
                step.failure = error if isinstance(error, EventError) else self._failure(step, error)
                self._roll_back()
            else:
                self._journal.append((step.event, step.is_unbounded))

    def _roll_back(self) -> None:
        """Builds the region anew, as it stood after the journal's last step."""
        self._install(self._saved.restore() if self._saved.fields else None)
        for event, is_unbounded in self._journal:
            self._apply_alone(Step(event, [], is_unbounded=is_unbounded))
        self._save()

    def _apply_alone(self, step: Step) -> None:
        self._apply(step)
        if self.region:
            self.region.flush()

    def _failure(self, step: Step, cause: Exception) -> EventError:
        event, policy = step.event, self.region.policy_name if self.region else self._defaults.policy
        task = "closing the last day"
        if event is not None:
            name = f" {event.id!r}" if event.type in ("arrival", "cancellation") else ""
            task = f"deciding the {event.type}{name} of {event.time.isoformat()}"
        return internal_error(f"{task} in region {self.name!r} with the policy {policy!r}", cause)
