"""Where a batch ends, even inside a long gap, changes neither the decisions nor the marker."""

from types import SimpleNamespace

import orjson
import pytest

from leasestream.stream import decider as module
from leasestream.stream.decider import Decider
from leasestream.stream.routing import GROUP_HEADER
from leasestream.stream.store import Checkpoint
from tests.stream.checker import replay
from tests.stream.records import START, record
from tests.stream.rig import simulated

CATALOG, ARRIVALS = simulated(arrivals=60, regions=1, days=5)
GAP = orjson.dumps({"type": "tick", "region": next(iter(CATALOG.regions)), "time": "2024-03-01T00:00:00Z"})
LOG = [*ARRIVALS[:40], GAP, *ARRIVALS[40:]]
RECORDS = [record(2 * number, message) for number, message in enumerate(LOG)]  # As between transactions.
END = 2 * len(LOG)


def test_small_batches_with_a_restore_after_each_give_the_replay(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(module, "MAX_DECISIONS", 7)
    monkeypatch.setattr(module, "MAX_SECONDS", 10**9)
    saved, waiting, published, markers = Checkpoint(START, {}), list(RECORDS), [], []
    while waiting:
        decider = Decider(CATALOG, saved)
        batch = decider.decide(waiting, END)
        del waiting[: batch.consumed]
        published += batch.decisions
        markers.append(decider.marker)
        for region, changes in decider.dispatcher.changes().items():
            fields = saved.regions.get(region, {}) | changes
            saved.regions[region] = {name: value for name, value in fields.items() if value is not None}
        saved = Checkpoint(decider.marker, saved.regions)
    assert published == list(replay(CATALOG, LOG))
    assert markers[-1].position == (END, 0)

    monkeypatch.setattr(module, "MAX_DECISIONS", 10**9)
    inside_the_gap = [marker for marker in markers if marker.steps > 1]
    for marker in (markers[0], inside_the_gap[0], inside_the_gap[-1], markers[-1]):
        rebuilt = Decider(CATALOG, Checkpoint(START, {}))
        rebuilt.decide(RECORDS, END, until=marker.position)
        assert rebuilt.marker == marker


def test_only_records_with_another_groups_mark_are_passed_over() -> None:
    marks = ([(GROUP_HEADER, b"theirs")], [(GROUP_HEADER, b"ours")], [("trace", None)])
    records = [record(number, ARRIVALS[number], headers) for number, headers in enumerate(marks)]
    decider, decisions = Decider(CATALOG, Checkpoint(START, {})), []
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

    monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    monkeypatch.setattr(module, "read_event", read_slowly)
    assert Decider(CATALOG, Checkpoint(START, {})).decide(RECORDS, END).consumed == 1
