"""`status` tells how a group stands, with no worker running."""

import orjson
import pytest

from leasestream.cli.status import print_status
from leasestream.model.errors import StateError
from leasestream.stream.admin.status import region_status
from tests.analysis.logs import arrival, catalog_of, change, events_of
from tests.report.hospital import eventful_log, hospitals, summaries_after
from tests.stream.fixtures import log, rig
from tests.stream.records import GROUP_CONFIG
from tests.stream.rig import Rig

__all__ = ["log", "rig"]


def test_it_shows_each_regions_day_spend_and_lag(rig: Rig, log: list[bytes]) -> None:
    with pytest.raises(StateError, match="no worker of group"):
        rig.run("status")
    rig.send(log[:1000])
    worker = rig.start_worker()
    rig.wait_for_catch_up()
    worker.kill()
    rig.send(log[1000:1025])

    status, table = orjson.loads(rig.run("status", "--json").stdout), rig.run("status").stdout
    decisions = rig.records(rig.topics.output)
    assert sum(partition["lag"] for partition in status["partitions"]) == 25
    assert {region["region"] for region in status["regions"]} == set(rig.catalog.regions)
    for region in status["regions"]:
        own = [decision for decision in decisions if decision["region"] == region["region"]]
        assert (region["open_day"], region["seq"]) == (own[-1]["day"], len(own))
        assert region["bill"]["total"] == pytest.approx(sum(decision.get("cost", 0) for decision in own))
        assert f"{region['bill']['total']:,.2f}" in table


def status_after(catalog, events):
    [summary] = summaries_after(catalog, events)
    return orjson.loads(orjson.dumps(region_status(summary, GROUP_CONFIG)))


def table_of(region, capsys):
    group = {"group": "g", "policy": "longest", "seed": 0, "partitions": [], "unopened_regions": []}
    print_status(group | {"regions": [region | {"lag": 0}]})
    return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()[1:3]]


def test_it_shows_places_and_what_became_of_bookings(capsys):
    region = status_after(*eventful_log())
    assert [tuple(offer.values()) for offer in region["places"].pop("offers")] == [
        ("near", "bed", 0, 0, 0, 0),
        ("far", "bed", 1, 1, 1, 2),
        ("annex", "bed", 0, 0, 3, 2),
    ]
    assert region["places"] == {"taken": 1, "leased": 1, "limit": 4, "booked_ahead": 4}
    assert table_of(region, capsys) == [
        "region open day leases taken leased booked ahead served rejected late cancelled moved turned away "
        "spend lag",
        "r 2025-03-03 1 1 1 4 4 1 0 1 1 1 554.00 0",
    ]


def test_a_new_capacity_counts_at_once_and_none_is_any_number(capsys):
    def near_after(capacity):
        region = hospitals()
        region["facilities"]["near"]["services"]["bed"]["capacity"] = capacity
        booking = arrival("a", 0, ["bed"], costs={"near": 1})
        return status_after(catalog_of(r=hospitals()), events_of([booking, change(0, region)]))

    assert near_after(5)["places"]["leased"] == 5
    unlimited = near_after(None)
    assert (unlimited["places"]["leased"], unlimited["places"]["limit"]) == (None, None)
    assert " 1 any 0 " in table_of(unlimited, capsys)[1]


def test_a_region_that_counts_no_places_shows_none(capsys):
    sites = {"a": {"services": {"desk": {"prices": {"day": 1}}}}}
    catalog = catalog_of(r={"lease_types": {"day": 1}, "facilities": sites})
    region = status_after(catalog, events_of([arrival("c", 0, ["desk"], costs={"a": 1})]))
    assert region["places"] is None
    assert table_of(region, capsys)[0] == "region open day leases served rejected late spend lag"
