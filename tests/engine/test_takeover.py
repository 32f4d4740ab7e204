"""Published decisions are taken over as they stand, whatever this release would have decided."""

from dataclasses import replace
from itertools import product

import orjson
import pytest

from leasestream.analysis.admission import AdmittedLog
from leasestream.analysis.audit.walk import audit
from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.legacy.takeover import Takeover
from leasestream.engine.state.summary import summarize
from leasestream.model.errors import StateError
from leasestream.policies.registry import POLICIES
from tests.worlds import World, arrival, catalog_of, decide, offer, tick


def run(catalog, events, policy):
    dispatcher = Dispatcher(catalog, policy)
    return dispatcher, [record for event in events for record in dispatcher.feed(event)]


def take_over(dispatcher, events, published):
    takeover = Takeover(dispatcher, lambda _: iter(published))
    for event in events:
        takeover.add(event)
    takeover.finish(["r"])
    return dispatcher


def books(dispatcher):
    return replace(summarize(dispatcher.fields()["r"]), policy="any")


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", range(6))
def test_decisions_that_this_release_would_make_give_its_very_state(policy, seed):
    world = World(seed, changes=seed % 2)
    earlier, published = run(world.catalog, world.events, policy)
    behind, known = run(world.catalog, world.events[: 8 * seed], policy)
    take_over(behind, world.events[8 * seed :], published[len(known) :])
    assert behind.fields() == earlier.fields()


@pytest.mark.parametrize(("then", "now"), list(product(POLICIES, repeat=2)))
@pytest.mark.slow
def test_other_decisions_give_the_same_leases_ids_and_bill_and_the_rules_go_on_holding(then, now):
    world = World(len(then) * len(now), changes=True)
    past, future = world.events[:40], world.events[39:]
    earlier, published = run(world.catalog, past, then)
    later = take_over(Dispatcher(world.catalog, now), past, published)
    assert books(later) == books(earlier)

    published += [record for event in future for record in later.feed(event)]
    verdict = audit(AdmittedLog(world.catalog, past + future, pytest.fail), map(orjson.dumps, published))
    assert (verdict.fault, verdict.bill) == (None, later.bill)


CATALOG = catalog_of({"a": {"ward": offer(1, day=10, week=30)}})
EVENTS = [arrival(client, client / 2) for client in range(10)]


@pytest.mark.parametrize("unreadable", [0, 4, 9])
def test_an_answered_event_that_can_no_longer_be_read_is_still_on_the_books(unreadable):
    earlier, published = run(CATALOG, EVENTS, "adaptive")
    later = take_over(Dispatcher(CATALOG), EVENTS[:unreadable] + EVENTS[unreadable + 1 :], published)
    assert books(later) == books(earlier)


def test_an_event_that_was_refused_then_is_not_answered_now():
    earlier, published = run(CATALOG, EVENTS, "adaptive")
    later = take_over(Dispatcher(CATALOG), [*EVENTS[:4], arrival("refused", 30), *EVENTS[4:]], published)
    assert books(later) == books(earlier)


def test_a_gap_that_was_half_closed_goes_on_from_there():
    whole = decide(CATALOG, [*EVENTS, tick(20)], "robust")
    stop = next(
        record["seq"] for record in whole if (record["type"], record["day"]) == ("day_closed", "2024-03-10")
    )
    later = take_over(Dispatcher(CATALOG, "robust"), EVENTS, whole[:stop])
    assert list(later.feed(tick(20))) == whole[stop:]


def test_a_missing_decision_is_noticed():
    _, published = run(CATALOG, EVENTS, "cheapest")
    with pytest.raises(StateError, match="'r:6' does not follow seq 4"):
        take_over(Dispatcher(CATALOG), EVENTS, published[:4] + published[5:])
