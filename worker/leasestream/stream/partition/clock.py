"""The wall clock: ticks that close the days of regions with no traffic.

A tick goes through the input topic, so a replay closes the same days at the same offsets. It must not get
ahead of events that were sent before it, or they would be served late. So when a region's day has turned:

1. Note where every input partition ends.
2. Wait until every partition's checkpoint has passed that point. All those events are then decided, or
   forwarded to their home partition, where they stand before any tick written from now on.
3. Tick the regions that had no traffic meanwhile. One that is being sent its past days is left to catch up.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from leasestream.engine.dispatcher import Dispatcher
from leasestream.model.events import Tick
from leasestream.stream.kafka.broker import Topic
from leasestream.stream.kafka.routing import home_partition
from leasestream.stream.state.group import Group
from leasestream.stream.state.offsets import committed_checkpoints

#: Events sent just before midnight have this long to reach Kafka.
GRACE = timedelta(seconds=3)
#: Traffic that never leaves the past puts a tick off for no longer than this.
CATCH_UP_TIMEOUT = timedelta(minutes=5)


@dataclass(frozen=True)
class _Barrier:
    raised: datetime
    topic: Topic
    ends: dict[int, int]
    #: Each tick that is due, with the number of decisions that its region had made.
    ticks: list[tuple[Tick, int]]


class WallClock:
    """Makes the ticks for one partition's regions, for the length of one claim."""

    def __init__(
        self,
        group: Group,
        partition: int,
        dispatcher: Dispatcher,
        now: Callable[[], datetime] = lambda: datetime.now(UTC),
    ) -> None:
        self._group = group
        self._dispatcher = dispatcher
        self._now = now
        homes = group.config.home_partitions
        self._listed = {
            n: r for n, r in group.catalog.regions.items() if home_partition(n, homes) == partition
        }
        self._ticked: dict[str, datetime] = {}
        self._due_since: dict[str, datetime] = {}
        self._barrier: _Barrier | None = None

    def ticks(self) -> list[Tick]:
        """Returns the ticks to publish now. Call it about once a second."""
        now, barrier = self._now(), self._barrier
        if barrier is None:
            self._raise_barrier(now)
            return []
        if now < barrier.raised + GRACE or not self._all_have_passed(barrier):
            return []
        self._barrier = None
        ticks = [
            tick
            for tick, seq in barrier.ticks
            if seq == self._seq(tick.region)
            or now >= self._due_since.setdefault(tick.region, now) + CATCH_UP_TIMEOUT
        ]
        self._ticked |= {tick.region: tick.time for tick in ticks}
        return ticks

    def _raise_barrier(self, now: datetime) -> None:
        due = {tick.region: tick for tick in self._due(now) if self._ticked.get(tick.region) != tick.time}
        self._due_since = {region: since for region, since in self._due_since.items() if region in due}
        if due:
            topic = self._group.input_topic()
            self._barrier = _Barrier(
                now,
                topic,
                self._group.broker.ends(topic),
                [(tick, self._seq(region)) for region, tick in due.items()],
            )

    def _all_have_passed(self, barrier: _Barrier) -> bool:
        checkpoints = committed_checkpoints(self._group.broker, self._group.config.group, barrier.topic)
        passed = {partition: checkpoint.offset for partition, checkpoint in checkpoints.items()}
        return all(passed.get(partition, 0) >= end for partition, end in barrier.ends.items())

    def _seq(self, region: str) -> int:
        engine = self._dispatcher.regions.get(region)
        return engine.seq if engine else 0

    def _due(self, now: datetime) -> Iterator[Tick]:
        for name, engine in self._dispatcher.regions.items():
            zone = ZoneInfo(engine.catalog.timezone)
            if (behind := (now.astimezone(zone).date() - engine.open_day).days) > 0:
                step = timedelta(days=min(behind, engine.catalog.max_gap_days))
                yield _tick(name, engine.open_day + step, zone)
        for name, region in self._listed.items():
            # A region that has seen no event opens when its first midnight comes, not when the group starts.
            zone = ZoneInfo(region.timezone)
            today = now.astimezone(zone).date()
            has_turned = today > self._group.config.bootstrapped_at.astimezone(zone).date()
            if (
                name not in self._dispatcher.regions
                and has_turned
                and today >= (region.earliest_day or today)
            ):
                yield _tick(name, today, zone)


def start_of(day: date, zone: ZoneInfo) -> datetime:
    """The day's first moment, also where daylight saving skips midnight."""
    return datetime.combine(day, time(), zone).astimezone(UTC)


def _tick(region: str, day: date, zone: ZoneInfo) -> Tick:
    return Tick(region=region, time=start_of(day, zone))
