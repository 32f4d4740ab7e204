"""Answers, repeats, rejections and the bill."""

from decimal import Decimal

import pytest

from leasestream.engine.dispatcher import Dispatcher
from leasestream.inventory.inventory import Order
from leasestream.model.catalog import Catalog, Region
from leasestream.model.errors import EventError
from leasestream.policies.base import Explanation, Purchase
from leasestream.policies.baselines import Baseline
from leasestream.policies.registry import POLICIES
from tests.worlds import arrival, catalog_of, decide, of_type, offer, tick

CATALOG = catalog_of({"a": {"ward": offer(day=10), "icu": offer(3, week=50)}, "Évry": {"lab": offer(day=1)}})


def test_leases_come_before_the_connection_and_a_facility_is_paid_once():
    records = decide(CATALOG, [arrival("c", services=["ward", "icu", "lab"], costs={"a": 0.1, "Évry": 0.2})])
    assert [(r["seq"], r["id"], r["type"]) for r in records] == [
        (1, "r:1", "lease"),
        (2, "r:2", "lease"),
        (3, "r:3", "lease"),
        (4, "r:4", "connection"),
    ]
    assert (records[1]["start"], records[1]["end"]) == ("2024-03-01", "2024-03-07")
    assert (records[1]["reason"], records[1]["client"]) == ("for client c", "c")
    assert records[3]["cost"] == 0.3
    assert records[3]["assignments"] == [
        {"facility": "a", "services": ["ward", "icu"], "cost": 0.1},
        {"facility": "Évry", "services": ["lab"], "cost": 0.2},
    ]


def test_a_fee_is_due_exactly_on_the_days_without_a_lease():
    records = decide(CATALOG, [tick(0), arrival(0, 1, ["icu"]), tick(10)])
    assert [r["day"][-2:] for r in of_type("dormant_fee", records)] == ["01", "09", "10"]


def test_coordinates_are_priced_by_the_great_circle():
    facilities = {"pole": {"lat": 90, "lon": 0, "services": {"ward": offer(day=1)}}}
    catalog = Catalog(regions={"r": Region(cost_per_km=2, lease_types={"day": 1}, facilities=facilities)})
    assert decide(catalog, [arrival(0, lat=0, lon=77)])[-1]["cost"] == 20015.1144  # 2 x a quarter meridian


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(
    ("event", "reason", "told"),
    [
        (arrival(0, services=["ward", "wart"]), "unknown_service", "did you mean 'ward'"),
        (arrival(0, services=["ward", "lab"]), "out_of_reach", "'lab'"),
        (arrival(0, costs={"b": 1}), "out_of_reach", "'b', which is not in the catalog"),
        (arrival(0, costs=None), "no_location", "give lat and lon"),
        (arrival(0, lat=1, lon=1), "no_location", "cost_per_km"),
    ],
)
def test_nothing_is_bought_for_an_arrival_that_cannot_be_served_in_full(policy, event, reason, told):
    (record,) = decide(CATALOG, [event], policy)
    assert (record["type"], record["reason"]) == ("rejection", reason)
    assert told in record["message"]


def test_a_cost_for_an_unknown_facility_is_ignored_and_pointed_out():
    misspelt, clean = of_type(
        "connection", decide(CATALOG, [arrival(0, costs={"a": 5, "aa": 1}), arrival(1)])
    )
    assert (misspelt["cost"], misspelt["unknown_facility"]) == (5, "aa")
    assert "unknown_facility" not in clean


def test_names_match_across_case_and_unicode_form():
    odd = arrival(0, services=["LAB", "lab"], costs={"e\u0301vry": 2}, region="R")
    assert decide(CATALOG, [odd]) == decide(CATALOG, [arrival(0, services=["lab"], costs={"Évry": 2})])


def test_a_repeat_changes_nothing_for_three_days_however_it_is_spelt():
    first = arrival(0, services=["ward", "icu"])
    again = arrival(0, services=["ICU", "ward"], time="2024-03-01T01:00:00+01:00")
    assert decide(CATALOG, [first, again, tick(2), again]) == decide(CATALOG, [first, tick(2)])
    assert len(of_type("connection", decide(CATALOG, [first, tick(3), again]))) == 2


@pytest.mark.parametrize("other", [arrival(0, services=["icu"]), arrival(0, costs={"a": 2}), arrival(0, 2)])
def test_an_id_with_other_content_is_a_dead_letter_and_closes_no_day(other):
    dispatcher = Dispatcher(CATALOG)
    list(dispatcher.feed(arrival(0)))
    dispatcher.changes()
    seq = dispatcher.regions["r"].seq
    with pytest.raises(EventError, match="an id of its own"):
        list(dispatcher.feed(other))
    assert dispatcher.regions["r"].seq == seq


def test_an_id_is_free_again_for_an_arrival_three_days_on():
    assert len(of_type("connection", decide(CATALOG, [arrival(0), arrival(0, 3)]))) == 2


def test_an_unknown_region_is_a_dead_letter():
    with pytest.raises(EventError, match="did you mean 'r'"):
        decide(CATALOG, [arrival(0, region="rr")])


def test_the_bill_does_not_drift():
    dispatcher = Dispatcher(catalog_of({"a": {"ward": offer(day=1e15)}}), "cheapest")
    for client in range(1000):
        list(dispatcher.feed(arrival(client, costs={"a": 0.01})))
    assert dispatcher.bill.connections == 10
    assert dispatcher.bill.total == Decimal("1000000000000010")


@pytest.mark.parametrize(
    ("facility", "lease_type"), [(0, None), (0, 1), (1, 0)], ids=["no lease", "no such type", "no offer"]
)
def test_the_engine_refuses_an_infeasible_choice(facility, lease_type, monkeypatch):
    def pick(self, batch, _n, picks):
        picks.facility[0], order = (
            facility,
            Order((batch.services.item(0), facility), lease_type, self.inventory.day),
        )
        return [] if lease_type is None else [Purchase(order, Explanation("wrong"))]

    monkeypatch.setattr(Baseline, "pick", pick)
    with pytest.raises(EventError, match="InfeasibleChoice"):
        decide(CATALOG, [arrival(0)])
