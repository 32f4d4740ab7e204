"""A finished log as a report shows it: one policy, held against the baselines and the optimum."""

from collections import Counter
from collections.abc import Callable, Iterable
from itertools import zip_longest

from leasestream.analysis.admission import Refuse
from leasestream.analysis.comparison import BASELINES, Trial, feed_all
from leasestream.analysis.optimum.search import Optimum
from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.surroundings import Surroundings
from leasestream.files.output.describe import REJECTION_CAUSES
from leasestream.model.bill import KINDS_OF_SPEND, Bill
from leasestream.model.catalog import Catalog
from leasestream.model.decisions import Record
from leasestream.model.events import Event
from leasestream.report.client_grid import ClientGrid
from leasestream.report.page import region_data, render
from leasestream.report.spend import policy_spend

_DOTS_ON_THE_MAP = 4_000


class Study:
    """Runs a policy and its rivals over a log: `read` once, then `page`. `watch` gets its decisions."""

    def __init__(
        self, catalog: Catalog, policy: str, seed: int, watch: Callable[[list[Record]], None] | None = None
    ) -> None:
        self._chosen = Trial(
            Dispatcher(catalog, policy, seed), keeps_history=True, watch=watch, takes_lease_ends=True
        )
        self._rivals = [
            Trial(Dispatcher(catalog, name, seed), keeps_history=True) for name in BASELINES if name != policy
        ]
        self._dots = max(_DOTS_ON_THE_MAP // len(catalog.regions), 100)
        self._grids: dict[str, ClientGrid] = {}
        self._surroundings: dict[str, Surroundings] = {}

    def read(self, events: Iterable[Event], refuse: Refuse, *others: Callable[[Event], None]) -> None:
        """Decides the events, and gives each to the `others` too."""
        feed_all(events, [self._add, *(trial.add for trial in self._rivals), *others], refuse)
        for trial in (self._chosen, *self._rivals):
            trial.finish()

    @property
    def is_empty(self) -> bool:
        return not self._chosen.dispatcher.regions

    @property
    def lease_ends(self) -> int:
        """How many `lease_end` events the baselines and the optimum have passed over."""
        return self._rivals[0].lease_ends

    @property
    def bills(self) -> dict[str, Bill]:
        return {trial.dispatcher.policy: trial.dispatcher.bill for trial in (self._chosen, *self._rivals)}

    @property
    def currencies(self) -> set[str | None]:
        return {region.catalog.currency for region in self._chosen.dispatcher.regions.values()}

    @property
    def rejections(self) -> Counter[str]:
        """The chosen policy's rejections, by reason."""
        return sum(self._chosen.rejections.values(), Counter())

    def page(self, source: str, optimum: Optimum | None) -> str:
        summaries = self._chosen.summaries()
        regions = {summary.region: region_data(summary, len(summaries)) for summary in summaries}
        for name, grid in self._grids.items():
            regions[name]["client_dots"] = grid.dots()
        for name, reasons in self._chosen.rejections.items():
            regions[name]["rejections"] = {REJECTION_CAUSES.get(it, it): n for it, n in reasons.items()}
        for trial in self._rivals:
            for summary in trial.summaries():
                regions[summary.region]["spend"].append(policy_spend(summary))
        for name, best in optimum.regions.items() if optimum else ():
            kinds = dict(zip_longest(KINDS_OF_SPEND, best.daily_spend.T.tolist(), fillvalue=()))
            regions[name]["spend"].append({"name": "optimum"} | kinds)
            regions[name]["lower_bound"] = best.lower_bound
        dispatcher = self._chosen.dispatcher
        subtitle = f"{source}, decided by the {dispatcher.policy} policy with seed {dispatcher.seed}."
        return render("Lease report", subtitle, {"live": False, "regions": list(regions.values())})

    def _add(self, event: Event) -> None:
        self._chosen.add(event)
        if event.type == "arrival" and event.lat is not None and event.lon is not None:
            name = self._chosen.dispatcher.region_name(event.region) or event.region
            if name not in self._grids:
                self._grids[name] = ClientGrid(self._dots)
                self._surroundings[name] = Surroundings(self._chosen.dispatcher.regions[name].catalog)
            if not self._surroundings[name].doubt(event.lat, event.lon):
                self._grids[name].add(event.lat, event.lon)
