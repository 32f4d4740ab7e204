"""The real code of the format 2 release hands over a running group with stays, and its fingerprints."""

import subprocess
import sys
from datetime import datetime

import orjson
import pytest

from leasestream import Engine
from leasestream.analysis.admission import AdmittedLog
from leasestream.analysis.audit.walk import audit
from leasestream.files.logs.messages import parse_event
from tests.stream.rig import Rig, simulated
from tests.upgrade.releases import FORMAT_2, source_of
from tests.worlds import arrival, beds, cancel, catalog_of, change, offer, region_of, stay, tick

CATALOG, LOG = simulated(arrivals=1500, regions=3, stays=True)
_FEED = """
import json, sys, leasestream
catalog, *events = sys.stdin.read().splitlines()
engine = leasestream.Engine(leasestream.Catalog.model_validate_json(catalog), policy="cheapest")
decisions = []
for event in events:
    try:
        decisions += [it.model_dump_json() for it in engine.feed(event)]
    except leasestream.EventError:
        pass
print(json.dumps([engine.save().decode(), decisions]))
"""


def fed_to_the_earlier(catalog, events):
    """The state that it saves after the events, and its decisions."""
    lines = "\n".join(it.model_dump_json(exclude_none=True) for it in (catalog, *events))
    ran = subprocess.run(
        [sys.executable, "-c", _FEED],
        input=lines.encode(),
        cwd=source_of(FORMAT_2),
        capture_output=True,
        check=True,
    )
    state, decisions = orjson.loads(ran.stdout)
    assert orjson.loads(state)["format"] == 2
    return state.encode(), [it.encode() for it in decisions]


@pytest.mark.parametrize("ending", ["SIGTERM", "kill -9", "Redis lost"])
def test_a_running_group_with_stays_is_taken_over(kafka, redis_server, tmp_path, ending):
    with Rig(kafka, redis_server, tmp_path, CATALOG) as rig:
        old = rig.caught_up_worker(LOG[:500], source=source_of(FORMAT_2))
        behind = rig.copy_of_redis()
        rig.send(LOG[500:1000])
        rig.wait_for_catch_up()
        if ending == "SIGTERM":
            assert old.terminate() == 0
        else:
            old.kill()
            rig.restore_redis(behind if ending == "kill -9" else {})
        rig.expire()
        new = rig.caught_up_worker(LOG[990:])  # The first ten are retries.

        log, published = LOG[:1000] + LOG[990:], rig.published()
        verdict = audit(AdmittedLog(CATALOG, map(parse_event, log), pytest.fail), published)
        summaries = rig.group().store.summaries(rig.group().config)
        assert verdict.fault is None
        assert sum(it.bill.total for it in summaries) == verdict.bill.total
        assert sum(it.seq for it in summaries) == len(published)
        assert not rig.records(rig.topics.dead_letters)
        if ending == "SIGTERM":
            assert new.terminate() == 0
            too_old = rig.start_worker(source=source_of(FORMAT_2))
            assert (too_old.exit_status(), rig.published()) == (1, published)
            assert "upgrade" in too_old.log


@pytest.mark.parametrize("stays", [False, True])
def test_its_fingerprints_still_match_also_after_a_catalog_change(stays):
    offers = {"a": {"ward": beds(9, day=100) if stays else offer(day=100)}}
    more = {"timezone": "Europe/Paris", "places": {"station": {"costs": {"a": 2}}}}
    sent = [stay(1, 4, 2), arrival(2, costs=None, place="Station"), arrival(3, time=datetime(2024, 3, 1, 9))]
    sent += [arrival(4, services=["wart"])]
    sent += [cancel(1), stay(1, 9, 1), cancel(1, 0.1), stay(1, 20, 3), cancel(5)] if stays else []
    state, _ = fed_to_the_earlier(catalog_of(offers, stays=stays, **more), sent)
    engine = Engine.restore(state)
    bill = engine.bill
    for _ in range(2):
        assert all(it.days == 0 for event in sent for it in engine.feed(event))
        engine.feed(change(0, region_of(offers, stays=not stays)))
    assert engine.bill == bill
    assert engine.feed(cancel(1, 0.2))[-1].days == (3 if stays else 0)


def test_the_audit_accepts_what_it_published_where_the_rules_have_widened():
    one_bed = {"a": {"ward": beds(1, 1, day=100)}}
    catalog, dearer = (
        catalog_of(one_bed, stays=True),
        region_of({"a": {"ward": beds(1, 1, day=200)}}, stays=True),
    )
    events = [stay(1, 1, 2), stay(2, 1, 1), stay(2, 5, 1), change(1, dearer), stay(3, 6, 1, 1), tick(2)]
    _, decisions = fed_to_the_earlier(catalog, events)
    refusals = []
    assert audit(AdmittedLog(catalog, events, refusals.append), decisions).fault is None
    assert [it.reason for it in refusals] == ["id_reused"]
