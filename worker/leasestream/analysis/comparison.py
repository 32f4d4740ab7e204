"""Runs several policies, seeds or catalogs over one reading of a log."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from leasestream.analysis.admission import Refuse
from leasestream.engine.dispatcher import FLUSH_STEPS, Dispatcher
from leasestream.engine.leases import HISTORY_DAYS
from leasestream.engine.state.summary import RegionSummary, in_summary, summarize
from leasestream.engine.steps import decisions_or_stop
from leasestream.model.catalog import Catalog
from leasestream.model.decisions import Record
from leasestream.model.errors import EventError
from leasestream.model.events import Event
from leasestream.policies.registry import SEEDLESS

#: The naive rules that any policy should be held against.
BASELINES = ("cheapest", "longest", "nearest", "breakeven")


@dataclass(eq=False)
class Trial:
    """One policy's run through a log. Its decisions are passed to `watch`, and not kept.

    With `keeps_history` it saves state as a worker does but deletes none, and so has every day and lease.
    """

    dispatcher: Dispatcher
    keeps_history: bool = False
    watch: Callable[[list[Record]], None] | None = None
    #: Whether the log was made with this trial, so that its `lease_end` events name this trial's leases.
    takes_lease_ends: bool = False
    #: The clients who were rejected as `full`, or who lost their place later and found no other.
    turned_away: int = field(default=0, init=False)
    #: Each region's rejections, by reason.
    rejections: defaultdict[str, Counter[str]] = field(
        default_factory=lambda: defaultdict(Counter), init=False
    )
    #: How many `lease_end` events it has passed over.
    lease_ends: int = field(default=0, init=False)
    _fields: dict[str, dict[str, bytes]] = field(default_factory=dict, init=False)
    #: Since the last save.
    _days_closed: int = field(default=0, init=False)

    def add(self, event: Event) -> None:
        if event.type == "policy":  # A trial stands for one policy, from the first day to the last.
            return
        if event.type == "lease_end" and not self.takes_lease_ends:
            self.lease_ends += 1
            return
        is_taken = False
        while not is_taken:
            is_taken = self.dispatcher.queue(event)
            steps = self.dispatcher.steps
            if len(steps) >= FLUSH_STEPS or steps[-1].days_closed:
                self.flush()
            if self.keeps_history and self._days_closed >= HISTORY_DAYS // 2:
                self._save()

    def finish(self) -> None:
        self.flush()
        self._pass_on(list(self.dispatcher.finish()))

    def summaries(self) -> list[RegionSummary]:
        """Each region's closed days and leases, once finished. Only `keeps_history` keeps the old ones."""
        self._save()
        summaries = (summarize(fields) for _, fields in sorted(self._fields.items()))
        return [replace(summary, days=summary.days[:-1]) for summary in summaries]

    def flush(self) -> None:
        """Decides the queued events. Until this or `finish`, the dispatcher and the counts may lag."""
        self._pass_on(decisions_or_stop(self.dispatcher.flush()))

    def _pass_on(self, records: list[Record]) -> None:
        for record in records:
            self._days_closed += record["type"] == "day_closed"
            self.turned_away += record["type"] == "turned_away" or record.get("reason") == "full"
            if record["type"] == "rejection":
                self.rejections[record["region"]][record["reason"]] += 1
        if self.watch:
            self.watch(records)

    def _save(self) -> None:
        self._days_closed = 0
        for region, changes in self.dispatcher.changes().items():
            kept = {name: value for name, value in changes.items() if value is not None and in_summary(name)}
            self._fields.setdefault(region, {}).update(kept)


def trial_for_each_seed(catalog: Catalog, policy: str, seeds: list[int]) -> list[Trial]:
    """Makes a trial for each seed. The seeds of a policy that uses none share one."""
    if policy in SEEDLESS:
        return [Trial(Dispatcher(catalog, policy, seeds[0]))] * len(seeds)
    return [Trial(Dispatcher(catalog, policy, seed)) for seed in seeds]


def feed_all(events: Iterable[Event], takers: list[Callable[[Event], None]], refuse: Refuse) -> None:
    """Gives each event to every taker. One that any of them refuses is reported once."""
    for event in events:
        refusal = None
        for take in takers:
            try:
                take(event)
            except EventError as error:
                refusal = refusal or error
        if refusal:
            refuse(refusal)
