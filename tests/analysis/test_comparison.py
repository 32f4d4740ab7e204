"""A run's history is whole, and a refused event is reported once."""

import pytest

from leasestream.analysis.comparison import Run, feed_all
from leasestream.analysis.simulate import Epidemic
from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.leases import HISTORY_DAYS
from tests.analysis.logs import events_of, tick
from tests.worlds import beds, catalog_of, change, end_lease, region_of, stay

EPIDEMIC = Epidemic(arrivals=400, days=3 * HISTORY_DAYS, facilities=3, services=1)


def test_the_history_keeps_what_the_engine_has_long_forgotten():
    records = []
    run = Run(Dispatcher(EPIDEMIC.catalog(), "cheapest"), keeps_history=True, watch=records.extend)
    feed_all(events_of(EPIDEMIC.events()), [run.add], pytest.fail)
    run.finish()
    (summary,) = run.summaries()
    assert [day["day"] for day in summary.days] == [r["day"] for r in records if r["type"] == "day_closed"]
    assert [lease["number"] for lease in summary.leases] == [
        r["seq"] for r in records if r["type"] == "lease"
    ]
    assert sum(lease["clients"] for lease in summary.leases) == EPIDEMIC.arrivals


def test_an_event_that_every_run_refuses_is_one_dead_letter():
    runs, refused = [Run(Dispatcher(EPIDEMIC.catalog(), seed=seed)) for seed in range(3)], []
    feed_all(events_of([tick(0)]), [run.add for run in runs], refused.append)
    assert [error.reason for error in refused] == ["unknown_region"]


def test_a_run_counts_who_is_turned_away_and_passes_over_lease_ends():
    run = Run(Dispatcher(catalog_of({"a": {"ward": beds(2, 1, day=10)}}, stays=True), "cheapest"))
    smaller = region_of({"a": {"ward": beds(1, 1, day=10)}}, stays=True)
    events = [*(stay(client, 0, 2) for client in "xyz"), end_lease(1, refund=10), change(0, smaller)]
    feed_all([*events, stay("hopeless", 0, 1, services=["spa"])], [run.add], pytest.fail)
    assert (run.turned_away, run.lease_ends, run.dispatcher.bill.refunds) == (2, 1, 0)
