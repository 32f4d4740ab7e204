"""The audit passes whatever the engine decides, and names each rule when it is broken."""

import copy
from collections.abc import Callable

import orjson
import pytest

from leasestream.analysis.admission import AdmittedLog
from leasestream.analysis.audit.walk import Verdict, audit
from leasestream.model.decisions import Record
from leasestream.policies.registry import POLICIES
from tests.analysis.logs import arrival, catalog_of, change, day, decide, events_of, tick, untidy_log

WARD = {"prices": {"day": 10, "week": 40}}
SITES = {
    "near": {"services": {"ward": WARD, "icu": WARD}},
    "far": {"services": {"ward": {"prices": {"day": 50}, "dormant_fee": 2}}},
    "own": {"services": {"ward": WARD}},
}
REGION = {
    "lease_types": {"day": 1, "week": 7},
    "facilities": SITES,
    "held_leases": [{"facility": "own", "service": "ward", "end": day(0)}],
}
CATALOG = catalog_of(r=REGION)
EVENTS = events_of(
    [
        arrival("a", 0, ["ward", "icu"], costs={"near": 3}),
        arrival("b", 0, ["spa"], costs={"near": 3}),
        arrival("c", 1, ["ward"], costs={"near": 1, "own": 4}),
        arrival("d", 0, ["ward"], costs={"near": 2}),
    ]
)


def lease(on: int, service: str) -> Record:
    terms = {"facility": "near", "service": service, "lease_type": "day", "start": day(on), "end": day(on)}
    return {"type": "lease", "day": day(on), **terms, "cost": 10, "reason": "for a client"}


def connection(on: int, client: str, services: list[str], cost: float) -> Record:
    assignments = [{"facility": "near", "services": services, "cost": cost}]
    return {"type": "connection", "day": day(on), "client": client, "assignments": assignments, "cost": cost}


def fee(on: int) -> Record:
    return {"type": "dormant_fee", "day": day(on), "facility": "far", "service": "ward", "cost": 2}


def rejection(on: int, client: str) -> Record:
    return {
        "type": "rejection",
        "day": day(on),
        "client": client,
        "reason": "unknown_service",
        "message": "no",
    }


def closed(on: int) -> Record:
    return {"type": "day_closed", "day": day(on)}


#: Written by hand, with only the fields that a decision must have.
SOUND = [
    lease(0, "ward"),
    lease(0, "icu"),
    connection(0, "a", ["ward", "icu"], 3),
    rejection(0, "b"),
    fee(0),
    closed(0),
    lease(1, "ward"),
    connection(1, "c", ["ward"], 1),
    connection(1, "d", ["ward"], 2) | {"late": True},
    fee(1),
    closed(1),
]


def verdict_on(records: list[Record], catalog=CATALOG, events=EVENTS) -> Verdict:
    numbered = (
        {"id": f"d{seq}", "region": "r", "seq": seq} | record for seq, record in enumerate(records, 1)
    )
    return audit(AdmittedLog(catalog, events, lambda _: None), map(orjson.dumps, numbered))


def edit(line: int, **fields: object) -> Callable[[list[Record]], None]:
    return lambda records: records[line - 1].update(fields)


def assign(line: int, *assignments: tuple[str, list[str], float]) -> Callable[[list[Record]], None]:
    parts = [{"facility": site, "services": services, "cost": cost} for site, services, cost in assignments]
    return edit(line, assignments=parts, cost=sum(cost for _, _, cost in assignments))


def replace(first: int, last: int, *new: Record) -> Callable[[list[Record]], None]:
    return lambda records: records.__setitem__(slice(first - 1, last), new)


def test_a_sound_log_is_priced_by_kind():
    verdict = verdict_on(SOUND)
    assert (verdict.fault, verdict.open_regions) == (None, [])
    assert (verdict.bill.leases, verdict.bill.connections, verdict.bill.dormant_fees) == (30, 6, 4)


def test_the_last_day_may_be_left_open():
    verdict = verdict_on(SOUND[:-2])
    assert (verdict.fault, verdict.open_regions) == (None, ["r"])


@pytest.mark.parametrize(
    ("damage", "rule", "line"),
    [
        (edit(2, type="refund"), "readable", 2),
        (edit(2, cost="much"), "readable", 2),
        (edit(2, id="d1"), "unique_id", 2),
        (edit(2, region="elsewhere"), "known_region", 2),
        (edit(2, seq=3), "sequence", 2),
        (edit(2, day=day(1)), "open_day", 2),
        (replace(12, 12, fee(2), closed(2)), "open_day", 12),
        (edit(1, facility="far", lease_type="week"), "on_offer", 1),
        (edit(1, service="spa"), "on_offer", 1),
        (edit(1, end=day(1)), "lease_dates", 1),
        (edit(1, start=day(-1)), "lease_dates", 1),
        (edit(1, cost=9.99), "lease_price", 1),
        (edit(1, cost="nan"), "lease_price", 1),
        (edit(3, client="b"), "one_answer", 3),
        (replace(4, 4), "one_answer", 4),
        (replace(4, 4, rejection(0, "b"), rejection(0, "b")), "one_answer", 5),
        (replace(5, 4, connection(0, "c", ["ward"], 1)), "one_answer", 5),
        (replace(9, 11), "one_answer", None),
        (replace(1, 11), "one_answer", None),
        (edit(9, late=False), "late", 9),
        (edit(8, late=True), "late", 8),
        (assign(3, ("near", ["ward"], 3)), "served_in_full", 3),
        (assign(3, ("near", ["ward", "icu", "icu"], 3)), "served_in_full", 3),
        (assign(3, ("near", ["ward"], 3), ("near", ["icu"], 3)), "paid_once", 3),
        (replace(7, 7), "under_lease", 7),
        (assign(8, ("own", ["ward"], 4)), "under_lease", 8),
        (assign(3, ("near", ["icu"], 3), ("own", ["ward"], 0)), "in_reach", 3),
        (assign(3, ("near", ["ward", "icu"], 2)), "connection_cost", 3),
        (edit(3, cost=0), "connection_cost", 3),
        (replace(8, 8, rejection(1, "c")), "rejection", 8),
        (replace(4, 3, lease(0, "ward") | {"facility": "far", "cost": 50, "client": "b"}), "rejection", 5),
        (edit(4, reason="banana"), "rejection_reason", 4),
        (edit(4, reason="full"), "rejection_reason", 4),
        (edit(4, cost=5), "refusal_cost", 4),
        (replace(2, 1, lease(0, "ward")), "needless_lease", 2),
        (edit(1, facility="own"), "needless_lease", 1),
        (edit(2, client="nobody"), "lease_client", 2),
        (edit(2, reason="for client nobody"), "lease_client", 2),
        (replace(5, 4, lease(0, "ward") | {"facility": "far", "cost": 50, "client": "b"}), "lease_client", 5),
        (replace(1, 0, lease(0, "ward") | {"facility": "far", "cost": 50, "client": "a"}), "lease_client", 4),
        (replace(5, 5), "dormant_fee", 5),
        (replace(5, 5, fee(0), fee(0)), "dormant_fee", 6),
        (edit(5, facility="near"), "dormant_fee", 5),
        (edit(5, cost=1), "dormant_fee", 5),
        (replace(6, 5, lease(0, "ward") | {"facility": "far", "cost": 50}), "dormant_fee", 6),
        (replace(5, 4, lease(0, "ward") | {"facility": "far", "cost": 50}), "dormant_fee", 6),
        (replace(11, 11), "close_day", None),
        (replace(5, 11), "close_day", None),
    ],
)
def test_the_first_broken_rule_is_named_with_its_line(damage, rule, line):
    records = copy.deepcopy(SOUND)
    damage(records)
    fault = verdict_on(records).fault
    assert (fault.rule, fault.line) == (rule, line)


def test_a_day_that_a_tick_ends_must_be_closed():
    assert verdict_on(SOUND, events=[*EVENTS, *events_of([tick(3)])]).fault.rule == "close_day"


def test_a_price_counts_from_its_catalog_change_on():
    dearer = REGION | {"facilities": SITES | {"near": {"services": {"ward": {"prices": {"day": 11}}}}}}
    fault = verdict_on(SOUND, events=[*EVENTS[:2], *events_of([change(1, dearer)]), *EVENTS[2:]]).fault
    assert (fault.rule, fault.line) == ("lease_price", 7)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", range(20))
def test_the_engine_keeps_every_rule_on_an_untidy_log(policy, seed):
    catalog, events = untidy_log(seed, dormancy=seed % 4 > 1)
    keep_open = seed % 2 == 1
    records = decide(catalog, events, policy, keep_open)
    if seed % 3 == 0:  # As when each region is read from its own partition.
        records.sort(key=lambda record: record["region"])
    verdict = verdict_on(records, catalog, events)
    assert verdict.fault is None
    assert ("r" in verdict.open_regions) == keep_open
    assert float(verdict.bill.total) == pytest.approx(sum(record.get("cost", 0) for record in records))
