"""A trial's history is whole, and a refused event is reported once."""

import pytest

from leasestream.analysis.comparison import Trial, feed_all
from leasestream.analysis.simulate import Epidemic
from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.leases import HISTORY_DAYS
from leasestream.policies.registry import POLICIES, SEEDLESS
from leasestream.report.spend import paid_ahead
from tests import worlds
from tests.analysis.logs import events_of, tick
from tests.worlds import (
    beds,
    catalog_of,
    change,
    decide,
    end_lease,
    offer,
    region_of,
    stay,
)

EPIDEMIC = Epidemic(arrivals=400, days=3 * HISTORY_DAYS, facilities=3, services=1)


def test_the_history_keeps_what_the_engine_has_long_forgotten():
    records = []
    trial = Trial(Dispatcher(EPIDEMIC.catalog(), "cheapest"), keeps_history=True, watch=records.extend)
    feed_all(events_of(EPIDEMIC.events()), [trial.add], pytest.fail)
    trial.finish()
    (summary,) = trial.summaries()
    assert [day["day"] for day in summary.days] == [r["day"] for r in records if r["type"] == "day_closed"]
    assert [lease["number"] for lease in summary.leases] == [
        r["seq"] for r in records if r["type"] == "lease"
    ]
    assert sum(lease["clients"] for lease in summary.leases) == EPIDEMIC.arrivals


def test_an_event_that_every_run_refuses_is_one_dead_letter():
    trials, refused = [Trial(Dispatcher(EPIDEMIC.catalog(), seed=seed)) for seed in range(3)], []
    feed_all(events_of([tick(0)]), [trial.add for trial in trials], refused.append)
    assert [error.reason for error in refused] == ["unknown_region"]


def test_a_run_counts_who_is_turned_away_and_passes_over_lease_ends():
    trial = Trial(Dispatcher(catalog_of({"a": {"ward": beds(2, 1, day=10)}}, stays=True), "cheapest"))
    smaller = region_of({"a": {"ward": beds(1, 1, day=10)}}, stays=True)
    events = [*(stay(client, 0, 2) for client in "xyz"), end_lease(1, refund=10), change(0, smaller)]
    feed_all([*events, stay("hopeless", 0, 1, services=["spa"])], [trial.add], pytest.fail)
    trial.flush()
    assert (trial.turned_away, trial.lease_ends, trial.dispatcher.bill.refunds) == (2, 1, 0)


def test_the_days_of_a_dormancy_after_the_log_count_as_paid_ahead():
    catalog = catalog_of({"a": {"ward": offer(10, day=99) | {"dormancy": {"week": 14}}}})
    records = []
    trial = Trial(Dispatcher(catalog, "cheapest"), watch=records.extend)
    feed_all([worlds.tick(0), worlds.tick(8)], [trial.add], pytest.fail)
    trial.finish()
    assert [(it["start"], it["end"]) for it in worlds.of_type("dormancy", records)] == [
        ("2024-03-07", "2024-03-13")
    ]
    assert paid_ahead(*trial.summaries()) == 14 * 4 / 7


def test_the_policies_that_share_a_run_are_those_that_no_seed_changes():
    catalog, events = worlds.staircase(12)
    seedless = {
        policy
        for policy in POLICIES
        if decide(catalog, events, policy, 1) == decide(catalog, events, policy, 2)
    }
    assert seedless - {"adaptive"} == set(SEEDLESS)  # Its seed shows only when its guard steps in.
