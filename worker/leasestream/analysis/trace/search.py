"""Finds a client in a log, and decides the events before it as the paper's problem."""

from difflib import get_close_matches

from leasestream.analysis.trace.handover import trace_arrival
from leasestream.analysis.trace.result import Trace
from leasestream.engine.dispatcher import FLUSH_STEPS, Dispatcher
from leasestream.engine.steps import decisions_or_stop
from leasestream.files.logs.log import Log
from leasestream.files.wording import counted, listed, quoted
from leasestream.model.catalog import Catalog, Region
from leasestream.model.errors import EventError, LeasestreamError, UsageError
from leasestream.model.events import Arrival, Event
from leasestream.model.names import fold

#: A near id is sought among so many ids, and a note lists so many arrivals with the same id.
_MOST_IDS, _MOST_LISTED = 200_000, 6
_NO_LIMITS = (
    "Capacities and stays are set aside, as in the paper, so the decisions can differ from those of replay."
)


class PaperProblem:
    """Decides events with the fast policy, without what the reference does not know."""

    def __init__(self, catalog: Catalog, policy: str, seed: int) -> None:
        #: By folded region name: what was set aside there.
        self._notes: dict[str, set[str]] = {}
        regions = {name: self._unlimited(name, region) for name, region in catalog.regions.items()}
        self._dispatcher = Dispatcher(Catalog(regions=regions), policy, seed)

    def _unlimited(self, name: str, region: Region) -> Region:
        if not region.counts_places:
            return region
        self._notes.setdefault(fold(name), set()).add(_NO_LIMITS)
        content = region.model_dump(exclude={"stays"})
        for facility in content["facilities"].values():
            for offer in facility["services"].values():
                offer["capacity"] = offer["max_leases"] = None
        return Region(**content)

    def take(self, event: Event) -> None:
        """Decides the event, or sets it aside. Raises EventError if it is refused."""
        if event.type == "policy":
            self._notes.setdefault(fold(event.region), set()).add(
                "The log's changes of policy are set aside."
            )
        elif event.type == "lease_end" and _NO_LIMITS in self._notes.get(fold(event.region), ()):
            self._notes[fold(event.region)].add("So are the log's lease ends, since they name other leases.")
        else:
            if event.type == "catalog":
                event = event.model_copy(update={"catalog": self._unlimited(event.region, event.catalog)})
            self._dispatcher.queue(event, is_unbounded=True)
            if len(self._dispatcher.steps) >= FLUSH_STEPS:
                decisions_or_stop(self._dispatcher.flush())

    def trace(self, arrival: Arrival) -> Trace:
        decisions_or_stop(self._dispatcher.flush())
        trace = trace_arrival(self._dispatcher, arrival)
        trace.notes += sorted(self._notes.get(fold(arrival.region), ()))
        return trace


def trace_client(log: Log, catalog: Catalog, policy: str, seed: int, client: str | None, nth: int) -> Trace:
    """Traces the `nth` arrival with that id, or of the whole log. Later events are read, but not decided."""
    problem, trace = PaperProblem(catalog, policy, seed), None
    count, matches, other_ids = 0, list[str](), set[str]()
    for event in log.events(catalog):
        if event.type == "arrival" and client in (None, event.id):
            count += 1
            if count <= _MOST_LISTED:
                matches.append(f"{count} in {event.region} on {event.time.date()}")
            if count == nth:
                try:
                    trace = problem.trace(event)
                except EventError as error:
                    log.refuse(error)
                    raise LeasestreamError(
                        f"{log.name}: client {quoted(event.id)} was refused, as said above, so it has no "
                        "trace; mend its row, or choose another with --client or --nth"
                    ) from None
        elif event.type == "arrival" and not count and len(other_ids) < _MOST_IDS:
            other_ids.add(event.id)
        if trace is None:
            try:
                problem.take(event)
            except EventError as error:
                log.refuse(error)
    if trace is None:
        raise UsageError(f"{log.name}: {_not_found(client, count, other_ids)}")
    if client is not None and count > 1:
        which = ", ".join(matches + ["..."] * (count > _MOST_LISTED))
        trace.notes.append(f"This is arrival {nth} of {count:,} with this id. --nth N chooses: {which}.")
    return trace


def _not_found(client: str | None, count: int, ids: set[str]) -> str:
    if count:
        having = "" if client is None else f" with the id {quoted(client)}"
        return f"it has only {counted(count, 'arrival')}{having}; lower --nth"
    if client is None or not ids:
        return "it has no arrival that could be read; give a log that has one"
    near = sorted(it for it in ids if fold(it) == fold(client)) or get_close_matches(client, ids)
    remedy = f"did you mean {listed(near)}?" if near else f"its ids are such as {listed(sorted(ids), 3)}"
    return f"no arrival has the id {quoted(client)}; {remedy}"
