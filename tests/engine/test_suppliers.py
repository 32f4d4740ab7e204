"""The figures by facility agree with the decisions, cost a save little, and start late in older state."""

import gzip
import json
from collections import Counter
from datetime import timedelta

import pytest

from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.state.document import StateDocument
from leasestream.engine.state.summary import summarize
from leasestream.model.catalog import Catalog
from tests.analysis.logs import events_of
from tests.booking_worlds import BookingWorld
from tests.engine.test_released_states import STATES
from tests.worlds import World, arrival, catalog_of, offer, tick, with_dormancies

_PAYMENTS = ("lease", "dormant_fee", "dormancy", "recall", "lease_ended")


def fed(dispatcher, events):
    return [record for event in events for record in dispatcher.feed(event)]


def assert_agrees(summary, records):
    expected, found = Counter(), Counter()
    for record in records:
        if record["type"] in _PAYMENTS:
            expected[record["facility"], record["type"]] += record["cost"]
        for assignment in record.get("assignments", ()):
            expected[assignment["facility"], "travel"] += assignment["cost"]
            expected[assignment["facility"], "trips"] += record["type"] == "connection"
    for facility, paid in summary.paid.items():
        fees = paid.fees_before(summary.open_day.toordinal())
        amounts = paid.leases, fees, paid.dormancies, paid.recalls, paid.refunds
        found.update({(facility, kind): amount for kind, amount in zip(_PAYMENTS, amounts, strict=True)})
    for facility, trips in summary.trips.items():
        found.update({(facility, "travel"): trips.cost, (facility, "trips"): trips.count})
    assert all(found[key] == pytest.approx(expected[key]) for key in found.keys() | expected.keys())


@pytest.mark.parametrize("seed", range(6))
def test_they_add_up_to_the_decisions(seed):
    for world in (with_dormancies(World(seed, changes=True)), BookingWorld(seed, upsets=True)):
        dispatcher = Dispatcher(world.catalog, "cheapest", seed)
        records = fed(dispatcher, world.events)
        assert_agrees(summarize(dispatcher.fields()["r"]), records)


def test_only_coordinates_give_a_distance():
    site = {"lat": 0, "lon": 0, "services": {"ward": offer(day=1)}}
    places = {"village": {"lat": 0, "lon": 0.1}, "port": {"lat": 0, "lon": 5, "costs": {"a": 7}}}
    region = {"cost_per_km": 3, "lease_types": {"day": 1}, "facilities": {"a": site}, "places": places}
    dispatcher = Dispatcher(Catalog(regions={"r": region}), "cheapest")
    named = (arrival(name, costs=None, place=name) for name in ("Village", "PORT"))
    fed(dispatcher, [arrival(1, lat=1, lon=0), arrival(2, costs={"a": 900}), *named])
    trips = summarize(dispatcher.fields()["r"]).trips["a"]
    assert (trips.count, trips.bands) == (4, [0, 0, 0, 0, 1, 0, 0, 1, 0, 0])
    assert (trips.km, trips.longest_km) == pytest.approx((1.1 * 111.195, 111.195), abs=0.001)


def test_a_close_stores_only_the_facilities_whose_fees_changed():
    dispatcher = Dispatcher(catalog_of({name: {"ward": offer(2, day=9)} for name in "abc"}), "cheapest")
    fed(dispatcher, [tick(0), arrival(1, 1)])
    dispatcher.changes()
    fed(dispatcher, [tick(5)])
    assert [name for name in dispatcher.changes()["r"] if name.startswith("paid:")] == ["paid:a"]


def test_state_without_them_counts_from_its_next_day():
    saved = json.loads(gzip.decompress((STATES / "format-1-cheapest.json.gz").read_bytes()))
    document = StateDocument.decode(saved["state"].encode())
    dispatcher = Dispatcher.from_document(document)
    messages = (json.loads(it) if isinstance(it, str) else it for it in saved["events"])
    records = fed(dispatcher, events_of(messages))
    for region, fields in document.regions.items():
        before, after = summarize(fields), summarize(dispatcher.fields()[region])
        since = before.open_day + timedelta(1)
        assert (before.suppliers_since, after.suppliers_since, before.paid) == (since, since, {})
        assert after.trips
        assert_agrees(after, [it for it in records if it["region"] == region and it["day"] >= str(since)])
