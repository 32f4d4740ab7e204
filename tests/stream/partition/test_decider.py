"""Where a batch ends, even inside a long gap, changes neither the decisions nor the checkpoint."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import orjson
import pytest

from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.state.document import StateDocument
from leasestream.engine.state.fields import apply_changes
from leasestream.stream.kafka.routing import GROUP_HEADER
from leasestream.stream.partition import decider as module
from leasestream.stream.partition.decider import Decider
from tests.stream.checker import replay
from tests.stream.records import START, record
from tests.stream.rig import simulated
from tests.worlds import arrival, catalog_of, offer

CATALOG, ARRIVALS = simulated(arrivals=60, regions=1, days=5)
GAP = orjson.dumps({"type": "tick", "region": next(iter(CATALOG.regions)), "time": "2024-06-01T00:00:00Z"})
LOG = [*ARRIVALS[:40], GAP, *ARRIVALS[40:]]
RECORDS = [record(2 * number, message) for number, message in enumerate(LOG)]  # As between transactions.
END = 2 * len(LOG)


def test_small_batches_with_a_restore_after_each_give_the_replay(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(module, "MAX_DECISIONS", 7)
    monkeypatch.setattr(module, "MAX_SECONDS", 10**9)
    saved, checkpoint, waiting, published, checkpoints = {}, START, list(RECORDS), [], []
    while waiting:
        decider = Decider(Dispatcher.from_document(StateDocument(CATALOG, "adaptive", 0, saved)), checkpoint)
        batch = decider.decide(waiting, END)
        del waiting[: batch.consumed]
        published += batch.decisions
        checkpoints.append(checkpoint := decider.checkpoint)
        apply_changes(saved, decider.dispatcher.changes())
    assert published == list(replay(CATALOG, LOG))
    assert any(checkpoint.steps > 1 for checkpoint in checkpoints)

    monkeypatch.setattr(module, "MAX_DECISIONS", 10**9)
    at_once = Decider(Dispatcher(CATALOG), START)
    at_once.decide(RECORDS, END)
    assert (at_once.checkpoint, at_once.checkpoint.position) == (checkpoint, (END, 0))
    assert at_once.dispatcher.fields() == saved


def test_only_records_with_another_groups_mark_are_passed_over() -> None:
    marks = ([(GROUP_HEADER, b"theirs")], [(GROUP_HEADER, b"ours")], [("trace", None)])
    records = [record(number, ARRIVALS[number], headers) for number, headers in enumerate(marks)]
    decider, decisions = Decider(Dispatcher(CATALOG), START), []
    while records:
        batch = decider.decide(records, 3)
        del records[: batch.consumed]
        decisions += batch.decisions
    assert decisions == list(replay(CATALOG, ARRIVALS[1:3]))


def test_a_message_slower_to_read_than_a_batch_may_last_still_gets_decided(
    monkeypatch: pytest.MonkeyPatch,
) -> None:
    clock, read_event = [0.0], module.read_event

    def read_slowly(*record: object) -> object:
        clock[0] += 2 * module.MAX_SECONDS
        return read_event(*record)

    monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: clock[0], time_ns=lambda: 0))
    monkeypatch.setattr(module, "read_event", read_slowly)
    assert Decider(Dispatcher(CATALOG), START).decide(RECORDS, END).consumed == 1


@pytest.mark.parametrize(
    ("days_ago", "earliest_day", "is_refused"),
    [(365, None, True), (15, None, True), (13, None, False), (40, "2020-01-01", False)],
)
def test_on_the_wall_clock_a_slow_clock_cannot_open_a_region(days_ago, earliest_day, is_refused) -> None:
    then = datetime.now(UTC) - timedelta(days_ago)
    message = arrival(1, time=then).model_dump_json().encode()
    stamped_by_that_clock = replace(record(0, message), timestamp=int(then.timestamp() * 1000))
    catalog = catalog_of({"a": {"ward": offer(5, day=10)}}, earliest_day=earliest_day)
    decider = Decider(Dispatcher(catalog, "cheapest"), START.with_clock(wall_clock=True))
    batch = decider.decide([stamped_by_that_clock], 1)
    assert [error.reason for _, error in batch.refused] == ["wrong_time"] * is_refused
    assert bool(decider.dispatcher.regions) != is_refused
