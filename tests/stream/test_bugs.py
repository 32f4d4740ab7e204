"""On real servers: no event stops a worker, whether it is odd or meets a bug."""

import orjson
import pytest

from leasestream.model.catalog import Catalog
from tests.faulty import UNLUCKY_COST
from tests.stream.checker import NO_DAMAGE
from tests.stream.rig import Rig
from tests.worlds import arrival, beds, change, end_lease, offer, region_of, stay

WARD = {"ward": offer(day=100)}
BOTH = {"costs": {"a": 5, "b": 9}}


def messages(region, *events):
    return [it.model_copy(update={"region": region}).model_dump_json().encode() for it in events]


def served(rig):
    return [
        (it["region"], it["client"]) for it in rig.records(rig.topics.output) if it["type"] == "connection"
    ]


@pytest.fixture
def rig_for(kafka, redis_server, tmp_path):
    return lambda regions: Rig(kafka, redis_server, tmp_path, Catalog(regions=regions))


def test_a_worker_serves_the_next_booking_after_each_odd_order_of_events(rig_for):
    long = region_of(
        {"a": {"ward": beds(1, fee=20, day=100, quarter=5000)}}, {"day": 1, "quarter": 90}, stays=True
    )
    usual = region_of({"a": WARD, "b": WARD}, stays=True)
    respelt = [
        region_of({name: {"Ward": WARD["ward"]} for name in names}, stays=True) for names in ("ab", "b")
    ]
    odd_zone = change(0, usual).model_dump(mode="json") | {"region": "zone"}
    odd_zone["catalog"]["timezone"] = "a/" * 400 + "b"
    log = [
        *messages("r", arrival(1), end_lease(1, replace=True)),
        *messages("off", stay(1, 6, 2, **BOTH), change(0, region_of({"b": WARD}))),
        *messages("respelt", stay(1, 6, 2, **BOTH), *(change(0, it) for it in respelt)),
        *messages("zone", arrival(1)),
        orjson.dumps(odd_zone),
    ]
    regions = {"r": long, "off": usual, "respelt": usual, "zone": usual}
    log += [it for name in regions for it in messages(name, arrival("next", 1, **BOTH))]
    with rig_for(regions) as rig:
        rig.caught_up_worker(log)
        assert rig.damage(log) == NO_DAMAGE
        assert {(name, "next") for name in regions} <= set(served(rig))
        assert [it["reason"] for it in rig.records(rig.topics.dead_letters)] == ["invalid_field"]


def test_a_bug_costs_one_event_and_a_stuck_region_goes_on_after_a_change_of_policy(rig_for):
    with rig_for(dict.fromkeys(["r", "other"], region_of({"a": WARD}))) as rig:
        rig.create_topic(rig.topics.input, 1)
        good = messages("r", arrival(1, 12), arrival(2, 12)) + messages("other", arrival(3), arrival(4, 1))
        [unlucky], stuck = (
            messages("r", arrival("x", 12, costs={"a": UNLUCKY_COST})),
            messages("r", arrival(5, 13)),
        )
        launcher = ("tests.faults.launcher", str(rig.folder / "trap"), "faulty")
        worker = rig.caught_up_worker([good[0], unlucky, good[1], *stuck, *good[2:]], through=launcher)

        assert rig.damage(good) == NO_DAMAGE
        letters = rig.records(rig.topics.dead_letters)
        assert [(it["reason"], it["original"].encode()) for it in letters] == [
            ("internal_error", it) for it in (unlucky, *stuck)
        ]
        assert 'leasestream_dead_letters_total{reason="internal_error"} 2.0' in worker.get("/metrics")[1]
        assert all("ZeroDivisionError" in it["traceback"] for it in worker.logged("a bug has cost an event"))
        assert worker.is_ready()

        rig.run("change-policy", "--policy=breakeven")
        rig.run("dead-letters", "--reason=internal_error", "--resend")
        assert rig.damage(rig.exported()) == NO_DAMAGE
        assert sorted(client for _, client in served(rig)) == ["1", "2", "3", "4", "5", "x"]
