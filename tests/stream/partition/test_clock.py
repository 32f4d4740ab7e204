"""Ticks come at local midnight, and never ahead of events that were sent before them."""

from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from typing import Any
from zoneinfo import ZoneInfo

import orjson
import pytest

from leasestream.engine.dispatcher import Dispatcher
from leasestream.model.catalog import Catalog
from leasestream.model.events import Tick
from leasestream.model.limits import MAX_GAP_DAYS
from leasestream.stream.kafka.broker import Topic
from leasestream.stream.kafka.routing import home_partition
from leasestream.stream.partition.clock import CATCH_UP_TIMEOUT, GRACE, WallClock
from leasestream.stream.state.offsets import as_offsets
from tests.stream.checker import NO_DAMAGE
from tests.stream.records import START
from tests.stream.rig import Rig, region_of

SECOND = timedelta(seconds=1)


class Scene:
    """One region's clock, with the time and Kafka's offsets in the test's hands."""

    def __init__(self, zone: str, start: str) -> None:
        offer = {"services": {"ward": {"prices": {"day": 1}}}}
        region = {"timezone": zone, "lease_types": {"day": 1}, "facilities": {"f": offer}}
        catalog = Catalog.model_validate({"regions": {"r": region}})
        self.now = datetime.fromisoformat(start)
        self.ends, self.passed = {0: 0, 1: 0}, {0: 0, 1: 0}
        self.dispatcher = Dispatcher(catalog)
        broker = SimpleNamespace(
            ends=lambda _: dict(self.ends),
            committed=lambda *_, **__: as_offsets(
                START.but(partition=partition, offset=offset) for partition, offset in self.passed.items()
            ),
        )
        config = SimpleNamespace(group="g", home_partitions=1, bootstrapped_at=self.now)
        group: Any = SimpleNamespace(
            broker=broker, config=config, catalog=catalog, input_topic=lambda: Topic("in", "id", 2, 1)
        )
        self.clock = WallClock(group, 0, self.dispatcher, lambda: self.now)

    def feed(self, time: datetime) -> list[dict[str, Any]]:
        return list(self.dispatcher.feed(Tick(region="r", time=time)))

    def ticks_from(self, time: datetime) -> list[Tick]:
        """Those of the next few seconds."""
        self.now, ticks = time, []
        while self.now <= time + GRACE:
            ticks += self.clock.ticks()
            self.now += SECOND
        return ticks


@pytest.mark.parametrize(
    ("zone", "noon", "midnight"),
    [
        ("Europe/Paris", "2025-03-30T12:00+02:00", "2025-03-30T22:00Z"),  # A day of 23 hours.
        ("Europe/Paris", "2025-10-26T12:00+01:00", "2025-10-26T23:00Z"),  # One of 25.
        ("America/Santiago", "2025-09-06T12:00-04:00", "2025-09-07T04:00Z"),  # The next starts at 01:00.
        ("America/Havana", "2025-11-01T12:00-04:00", "2025-11-02T04:00Z"),  # The next has two midnights.
        ("Asia/Kathmandu", "2025-06-01T12:00+05:45", "2025-06-01T18:15Z"),
    ],
)
def test_a_quiet_day_closes_once_at_local_midnight(zone: str, noon: str, midnight: str) -> None:
    scene, turn = Scene(zone, noon), datetime.fromisoformat(midnight)
    scene.feed(scene.now)
    assert scene.ticks_from(turn - GRACE - SECOND) == []
    [tick] = scene.ticks_from(turn)
    assert tick.time == turn
    assert scene.ticks_from(scene.now) == []
    assert [(each["type"], each["day"]) for each in scene.feed(tick.time)] == [("day_closed", noon[:10])]


def test_a_region_with_no_event_is_left_alone_until_its_day_turns() -> None:
    scene = Scene("UTC", "2025-01-01T12:00Z")
    assert scene.ticks_from(scene.now) == []
    assert len(scene.ticks_from(datetime(2025, 1, 2, tzinfo=UTC))) == 1


def test_a_tick_waits_for_a_backlog_on_any_partition() -> None:
    scene = Scene("UTC", "2025-01-01T12:00Z")
    scene.feed(scene.now)
    scene.ends[1] = 50
    assert scene.ticks_from(datetime(2025, 1, 4, tzinfo=UTC)) == []
    assert scene.ticks_from(scene.now + 2 * CATCH_UP_TIMEOUT) == []
    scene.passed[1], scene.ends[1] = 50, 80  # What came later need not be waited for.
    assert len(scene.ticks_from(scene.now)) == 1


def test_a_region_that_is_being_sent_its_past_is_left_to_catch_up_but_not_for_ever() -> None:
    scene = Scene("UTC", "2025-01-01T12:00Z")
    past, began = datetime(2020, 1, 1, tzinfo=UTC), scene.now
    scene.feed(past)
    while not scene.clock.ticks():
        scene.feed(past := past + timedelta(days=1))
        scene.now += SECOND
    assert CATCH_UP_TIMEOUT <= scene.now - began <= CATCH_UP_TIMEOUT + 4 * GRACE


def test_a_gap_too_long_for_one_event_is_crossed_by_several_ticks() -> None:
    scene = Scene("UTC", "2025-01-01T12:00Z")
    first = scene.now - timedelta(days=MAX_GAP_DAYS + 10)
    scene.feed(first)
    closed = [len(scene.feed(tick.time)) for _ in range(3) for tick in scene.ticks_from(scene.now)]
    assert closed == [MAX_GAP_DAYS, 10]


def test_on_the_wall_clock_a_backlog_keeps_its_days_and_a_time_ahead_is_refused(
    rig: Rig, log: list[bytes]
) -> None:
    now, region = datetime.now(UTC), region_of(log[0])
    zone = ZoneInfo(rig.catalog.regions[region].timezone)

    def arrival(name: str, days_ago: float) -> bytes:
        time = now - timedelta(days=days_ago)
        return orjson.dumps(orjson.loads(log[0]) | {"id": name, "time": time})

    def open_day() -> object:
        return next((each.open_day for each in rig.group().store.summaries(rig.group().config)), None)

    rig.grow_topic(rig.topics.input, 4)
    stray = (home_partition(region, 4) + 1) % 4
    with rig.sending() as produce:
        for number in range(300):
            produce(arrival(f"a{number}", 6 - number / 100), partition=stray)
        produce(arrival("ahead", -30), partition=stray)
    worker = rig.start_worker("--clock=wall")
    rig.wait_until(worker.is_ready, "the worker")
    rig.wait_until(lambda: open_day() == datetime.now(zone).date(), "a tick")
    assert rig.damage(rig.exported()) == NO_DAMAGE
    assert not any(decision.get("late") for decision in rig.records(rig.topics.output))
    [letter] = rig.records(rig.topics.dead_letters)
    assert (letter["reason"], letter["source"]["partition"], letter["source"]["offset"]) == (
        "wrong_time",
        stray,
        300,
    )

    # The event clock takes such a time, yet an export still refuses the one before.
    assert worker.terminate() == 0
    rig.redis.flushall()
    rig.wait_until(rig.start_worker("--clock=event").is_ready, "the restart")
    rig.send([arrival("ahead again", -20)])
    rig.wait_for_catch_up()
    assert rig.damage(rig.exported()) == NO_DAMAGE
    assert open_day() == (now + timedelta(days=20)).astimezone(zone).date()
