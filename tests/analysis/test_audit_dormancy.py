"""The audit of dormancies and recalls."""

import pytest

from tests.analysis.decision_logs import Log, closed, day, lease, served
from tests.worlds import arrival, beds, change, end_lease, region_of, stay, tick

TYPES = {"day": 1, "pair": 2, "week": 7}


def region(fee=3, recall_fee=5, **more):
    ward = beds(2, 1, fee, day=10, week=40) | {"dormancy": {"pair": 4, "week": 12}, "recall_fee": recall_fee}
    return region_of({"a": {"ward": ward}, "b": {"ward": beds(day=100)}}, TYPES, stays=True, **more)


def charge(kind, on, cost):
    return {"type": kind, "day": day(on), "facility": "a", "service": "ward", "cost": cost}


def fee(on):
    return charge("dormant_fee", on, 3)


def recall(on, cost=5):
    return charge("recall", on, cost)


def dormancy(on, kind="week"):
    terms = {"lease_type": kind, "start": day(on), "end": day(on + TYPES[kind] - 1)}
    return charge("dormancy", on, {"pair": 4, "week": 12}[kind]) | terms


def answered(client, on):
    return served(client, on, on) | {"day": day(on)}


RUNS_OUT = Log(region(), [tick(0), tick(2)], dormancy(0, "pair"), closed(0), closed(1), fee(2), closed(2))
RECALLED = Log(
    region(),
    [tick(0), arrival("x", 1), tick(2)],
    *(dormancy(0), closed(0)),
    *(recall(1), lease(1), answered("x", 1), closed(1)),
    *(fee(2), closed(2)),
)
AT_THE_CLOSE = Log(region(), [tick(0), tick(1)], dormancy(0), closed(0), recall(1), lease(1), closed(1))
FOR_A_STAY = Log(
    region(), [stay("x", 1, 1), tick(1)], served("x", 1, 1), dormancy(0), closed(0), recall(1), lease(1)
)
BESIDE_A_HELD_LEASE = Log(
    region(held_leases=[{"facility": "a", "service": "ward", "start": day(1), "end": day(1)}]),
    [tick(0), arrival("x", 1), tick(2)],
    *(dormancy(0), closed(0), answered("x", 1), closed(1), closed(2)),
)
WITHDRAWN = Log(
    region(),
    [tick(0), change(1, region_of({})), change(2, region(recall_fee=8)), arrival("x", 3)],
    *(dormancy(0), closed(0), closed(1), closed(2), recall(3, 8), lease(3), answered("x", 3)),
)
ENDED = Log(
    region(),
    [tick(0), arrival("x", 1), end_lease(4, 2)],
    *(dormancy(0), closed(0), recall(1), lease(1, kind="week"), answered("x", 1), closed(1)),
    charge("lease_ended", 2, 0) | {"lease": "r:4", "end": day(1)},
    *(dormancy(2, "pair"), closed(2)),
)


@pytest.mark.parametrize(
    ("log", "dormant_fees"),
    [
        (RUNS_OUT, 4 + 3),
        (RECALLED, 12 + 5 + 3),
        (AT_THE_CLOSE, 12 + 5),
        (FOR_A_STAY, 12 + 5),
        (BESIDE_A_HELD_LEASE, 12),
        (WITHDRAWN, 12 + 8),
        (ENDED, 12 + 5 + 4),
    ],
)
def test_dormancies_and_recalls_count_as_dormant_fees(log, dormant_fees):
    verdict = log.verdict()
    assert (verdict.fault, verdict.bill.dormant_fees) == (None, dormant_fees)


@pytest.mark.parametrize(
    ("log", "rule", "line", "words"),
    [
        (RUNS_OUT.edit(1, lease_type="day"), "on_offer", 1, "no 'day' dormancy"),
        (RUNS_OUT.edit(1, facility="nowhere"), "on_offer", 1, "no 'pair' dormancy"),
        (RUNS_OUT.edit(1, cost=3), "dormancy_price", 1, "4.0 is due"),
        (RUNS_OUT.edit(1, end=day(2)), "dormancy_dates", 1, f"should run {day(0)} to {day(1)}"),
        (RUNS_OUT.edit(1, start=day(1)), "dormancy_dates", 1, f"should run {day(0)} to {day(1)}"),
        (Log(region(fee=0), [tick(0)], dormancy(0)), "dormancy", 1, "the catalog gives it none"),
        (RUNS_OUT.insert(1, fee(0)), "dormancy", 2, "has paid for today"),
        (RUNS_OUT.insert(2, fee(0)), "dormant_fee", 2, "has paid for today"),
        (RUNS_OUT.insert(3, dormancy(1)), "dormancy", 3, f"dormant until {day(1)}"),
        (RUNS_OUT.insert(3, fee(1)), "dormant_fee", 3, f"dormant until {day(1)}"),
        (RUNS_OUT.swap(4), "dormant_fee", 4, "was not charged"),
        (RUNS_OUT.insert(2, recall(0), lease(0)), "dormant_fee", 3, "after it was charged"),
        (RUNS_OUT.insert(3, lease(1)), "recall", 3, "with no recall"),
        (RUNS_OUT.swap(4, recall(2), lease(2)), "recall", 4, "is not dormant"),
        (Log(region(), [tick(0)], dormancy(0)), "close_day", None, "never closed"),
        (Log(region(), [arrival("x")], dormancy(0)), "one_answer", 1, "has no answer"),
        (RECALLED.swap(3), "recall", 3, "with no recall"),
        (RECALLED.edit(3, cost=0), "recall_fee", 3, "5.0 is due"),
        (RECALLED.edit(3, facility="b"), "recall", 3, "is not dormant"),
        (RECALLED.insert(4, recall(1)), "recall", 4, "must come next"),
        (RECALLED.insert(4, lease(1, "b")), "recall", 4, "must come next"),
        (RECALLED.insert(6, dormancy(1)), "dormancy", 6, "it has a lease"),
        (RECALLED.swap(7), "dormant_fee", 7, "was not charged"),
        (AT_THE_CLOSE.swap(3), "recall", 3, "with no recall"),
        (AT_THE_CLOSE.swap(4, dormancy(1)), "recall", 4, "must come next"),
        (FOR_A_STAY.swap(4), "recall", 4, "with no recall"),
        (FOR_A_STAY.swap(5), "recall", None, "must come next"),
        (BESIDE_A_HELD_LEASE.insert(3, recall(1)), "recall", 4, "must come next"),
        (BESIDE_A_HELD_LEASE.insert(5, fee(2)), "dormant_fee", 5, f"dormant until {day(6)}"),
        (WITHDRAWN.insert(3, recall(1)), "on_offer", 3, "no lease of it"),
        (WITHDRAWN.insert(4, fee(2)), "dormant_fee", 4, f"dormant until {day(6)}"),
        (WITHDRAWN.swap(5), "recall", 5, "with no recall"),
        (WITHDRAWN.edit(5, cost=5), "recall_fee", 5, "8.0 is due"),
        (ENDED.swap(8), "dormant_fee", 8, "was not charged"),
    ],
)
def test_the_first_broken_rule_is_named_and_explained(log, rule, line, words):
    fault = log.verdict().fault
    assert (fault.rule, fault.line) == (rule, line)
    assert words in fault.message
