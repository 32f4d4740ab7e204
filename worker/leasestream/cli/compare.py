"""`leasestream compare`: bills side by side."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import astuple, dataclass
from statistics import fmean
from typing import Any

import click
import orjson

from leasestream.analysis.comparison import Trial, feed_all, trial_for_each_seed
from leasestream.analysis.optimum.demand import Hindsight
from leasestream.analysis.optimum.search import Optimum
from leasestream.cli.bills import bill_as_json, bill_cells, bill_headings, table, times
from leasestream.cli.hindsight import bounds_as_json, note_lease_ends, search_if_possible, time_limit_option
from leasestream.cli.log_options import log_options
from leasestream.cli.options import load_with_locations, places_option
from leasestream.cli.progress import progress_bar
from leasestream.files.logs.log import Log
from leasestream.files.output.describe import money
from leasestream.files.output.destination import refuse_overwrite
from leasestream.files.wording import counted, printable
from leasestream.model.bill import Bill
from leasestream.model.catalog import Catalog
from leasestream.policies.registry import POLICIES
from leasestream.report.spend import paid_ahead

#: A short log can end with this much of a bill still unused, which would mislead without a note.
_NOTABLE_SHARE = 0.05


@dataclass
class _Case:
    """One catalog: its trials by policy, one for each seed, and its optimum."""

    name: str
    seeds: list[int]
    trials: dict[str, list[Trial]]
    optimum: Optimum | None = None

    def bills(self) -> dict[str, Bill]:
        """Each policy's mean over the seeds, and the best plan known."""
        bills = {}
        for policy, trials in self.trials.items():
            summed = sum((trial.dispatcher.bill for trial in trials), Bill())
            bills[policy] = Bill(*(amount / len(trials) for amount in astuple(summed)))
        return bills | ({"optimum": self.optimum.bill} if self.optimum else {})


@click.command()
@click.option(
    "--catalog",
    "paths",
    metavar="FILE",
    multiple=True,
    required=True,
    envvar="LEASESTREAM_CATALOG",
    type=click.Path(),
    help="Give it again to see what other prices or facilities would change.",
)
@places_option
@click.option(
    "--policy",
    "policies",
    type=click.Choice(POLICIES, case_sensitive=False),
    multiple=True,
    help="May be repeated. By default, all.",
)
@click.option("--seed", "seeds", type=int, multiple=True, help="May be repeated. By default, 0.")
@click.option("--seeds", "seed_count", metavar="N", type=click.IntRange(1, 1000), help="Seeds 0 to N - 1.")
@time_limit_option(60, "For the optimum of each catalog. 0 leaves it out.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, with every run in it.")
@log_options
def command(
    log: Log,
    paths: tuple[str, ...],
    policies: tuple[str, ...],
    seeds: tuple[int, ...],
    seed_count: int | None,
    time_limit: float,
    as_json: bool,
) -> None:
    """Run policies, seeds or catalogs on one log, and print their bills beside the optimum."""
    refuse_overwrite("--dead-letters", log.dead_letters, *paths)
    catalogs = {path: load_with_locations(path) for path in paths}
    all_seeds = list(dict.fromkeys([*range(seed_count or 0), *seeds])) or [0]
    cases = [_case(*named, policies or POLICIES, all_seeds) for named in catalogs.items()]
    trials = list(dict.fromkeys(it for case in cases for by_seed in case.trials.values() for it in by_seed))
    with ExitStack() as stack:
        logs = [
            stack.enter_context(closing(Hindsight(catalog))) for catalog in catalogs.values() if time_limit
        ]
        takers: list[Trial | Hindsight] = [*trials, *logs]
        with progress_bar(log):
            feed_all(log.events(catalogs[paths[0]]), [taker.add for taker in takers], log.refuse)
        note_lease_ends(trials[0].lease_ends)
        for trial in trials:
            trial.finish()
        for case, hindsight in zip(cases, logs, strict=False):
            case.optimum = search_if_possible(hindsight, time_limit)
    if as_json:
        click.echo(orjson.dumps({"catalogs": [_as_json(case) for case in cases]}))
    else:
        click.echo("\n\n".join("\n".join(_in_words(case, cases)) for case in cases))


def _case(name: str, catalog: Catalog, policies: tuple[str, ...], seeds: list[int]) -> _Case:
    return _Case(name, seeds, {policy: trial_for_each_seed(catalog, policy, seeds) for policy in policies})


def _answers(trial: Trial) -> dict[str, int]:
    counts = [region.counts for region in trial.dispatcher.regions.values()]
    kinds = ("served", "rejected", "cancelled", "moved")
    answers = {kind: sum(getattr(each, kind) for each in counts) for kind in kinds}
    return answers | {"turned_away": trial.turned_away}


def _as_json(case: _Case) -> dict[str, Any]:
    trials = [
        {"policy": policy, "seed": orjson.Fragment(str(seed))}
        | {"bill": bill_as_json(trial.dispatcher.bill), **_answers(trial)}
        for policy, by_seed in case.trials.items()
        for seed, trial in zip(case.seeds, by_seed, strict=True)
    ]
    best = case.optimum
    optimum = best and bounds_as_json(best) | {
        "bill": bill_as_json(best.bill),
        "turned_away": best.turned_away,
    }
    return {"catalog": printable(case.name), "runs": trials, "optimum": optimum}


def _in_words(case: _Case, cases: list[_Case]) -> Iterator[str]:
    bills, optimum, trials = case.bills(), case.optimum, next(iter(case.trials.values()))
    columns: dict[str, dict[str, str]] = {}
    turned_away = {policy: fmean(it.turned_away for it in by_seed) for policy, by_seed in case.trials.items()}
    turned_away |= {"optimum": optimum.turned_away} if optimum else {}
    if any(turned_away.values()):
        columns["turned away"] = {name: f"{n:,.1f}".removesuffix(".0") for name, n in turned_away.items()}
    if optimum:
        columns["x optimum"] = {
            name: times(float(bill.total), optimum.lower_bound) for name, bill in bills.items()
        }
    if len(trials) > 1:
        for heading, pick in (("lowest", min), ("highest", max)):
            columns[heading] = {
                policy: money(pick(trial.dispatcher.bill.total for trial in by_seed))
                for policy, by_seed in case.trials.items()
            }
    if case is not cases[0]:
        before = cases[0].bills()
        columns["change"] = {
            name: f"{bills[name].total - before[name].total:+,.2f}" for name in bills if name in before
        }

    answers = _answers(trials[0])
    means = f"; means of {counted(len(trials), 'seed')}" if len(trials) > 1 else ""
    differ = len({_answers(it)["served"] for by_seed in case.trials.values() for it in by_seed}) > 1
    by = f" by {trials[0].dispatcher.policy}" if differ else ""
    yield f"{printable(case.name)}: {answers['served']:,} served, {answers['rejected']:,} rejected{by}{means}"
    rows = [
        [name, *bill_cells(bill, *bills.values()), *(column.get(name, "") for column in columns.values())]
        for name, bill in bills.items()
    ]
    yield table([["policy", *bill_headings(*bills.values()), *columns], *rows])
    if optimum:
        yield f"ratios are to the optimum's proven lower bound, {money(optimum.lower_bound)}"
    ahead = {
        policy: fmean(sum(map(paid_ahead, trial.summaries())) for trial in dict.fromkeys(by_seed))
        for policy, by_seed in case.trials.items()
    }
    if large := [
        f"{policy} {money(value)}"
        for policy, value in ahead.items()
        if value > _NOTABLE_SHARE * float(bills[policy].total)
    ]:
        yield f"note: these bills include days paid for after the log's end: {', '.join(large)}"
