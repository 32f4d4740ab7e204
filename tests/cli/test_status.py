"""`status` tells how a group stands, with no worker running."""

import orjson
import pytest

from leasestream.model.errors import StateError
from tests.stream.fixtures import log, rig
from tests.stream.rig import Rig

__all__ = ["log", "rig"]


def test_it_shows_each_regions_day_spend_and_lag(rig: Rig, log: list[bytes]) -> None:
    with pytest.raises(StateError, match="no worker of group"):
        rig.run("status")
    rig.send(log[:1000])
    worker = rig.start_worker()
    rig.settle()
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
