"""What came of a storm: the output against the input, the catalog and what was sent."""

import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import orjson

from leasestream.model.catalog import Catalog
from leasestream.stream.kafka.routing import home_partition
from tests.faults.feeder import Feeder
from tests.stream.checker import NO_DAMAGE, Damage, compare, replay
from tests.stream.places import count_overbooked
from tests.stream.rig import Rig

_LISTENER_SECONDS = 30


class InputCopy:
    """The input topic in the order that counts, kept here so that it can expire there."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._homes = rig.broker.existing_topic(rig.topics.input).partitions
        self._reached: dict[int, int] = {}
        self.events: list[bytes] = []
        #: The events where their senders wrote them, so without the workers' forwards.
        self.written: list[bytes] = []

    def catch_up(self) -> None:
        """An event counts where it stands on its region's home partition."""
        for message in self._rig.read(self._rig.topics.input, dict(self._reached)):
            self._reached[message.partition()] = message.offset() + 1
            with suppress(orjson.JSONDecodeError):
                region = orjson.loads(message.value())["region"]
                if home_partition(region, self._homes) == message.partition():
                    self.events.append(message.value())
                if not message.headers():
                    self.written.append(message.value())


@dataclass(frozen=True)
class Outcome:
    events: int
    decisions: int
    #: Connections for more than a day, cancellations that freed days, and clients turned away as `full`.
    stays: int
    cancellations: int
    full: int
    damage: Damage
    overbooked: int
    #: Events that are not on their home partition as often as they were written, or that Kafka has lost;
    #: and garbage without exactly one dead letter.
    miscounted_events: int
    miscounted_dead_letters: int
    #: Decisions that a consumer read at the time but that are not in the topic at the end, or the reverse.
    misheard: int
    #: Events that the feeder's own producer wrote again. That is input like any other, and no damage.
    resent: int = 0

    @property
    def is_clean(self) -> bool:
        miscounted = self.miscounted_events + self.miscounted_dead_letters + self.misheard
        return self.damage == NO_DAMAGE and self.overbooked == miscounted == 0


def judge(
    rig: Rig, feeder: Feeder, log: InputCopy, heard: list[bytes], *, first_policy: str, capacities: Catalog
) -> Outcome:
    """Once the workers have caught up. `heard` may still be growing."""
    published = rig.published()
    deadline = time.monotonic() + _LISTENER_SECONDS
    while len(heard) < len(published) and time.monotonic() < deadline:
        time.sleep(0.05)
    decisions = list(map(orjson.loads, published))
    letters = Counter(letter["original"] for letter in rig.records(rig.topics.dead_letters))
    sent, written = Counter(feeder.sent), _bookings(log.written)
    return Outcome(
        events=len(feeder.sent),
        decisions=len(published),
        stays=sum(it["type"] == "connection" and it.get("start") != it.get("end") for it in decisions),
        cancellations=sum(it["type"] == "booking_cancelled" and it["days"] > 0 for it in decisions),
        full=sum(it["type"] == "rejection" and it["reason"] == "full" for it in decisions),
        damage=compare(replay(rig.catalog, log.events, first_policy), published),
        overbooked=count_overbooked(capacities, published),
        miscounted_events=_differences(_bookings(log.events), written) + (sent - written).total(),
        miscounted_dead_letters=abs(feeder.garbage - len(letters)) + letters.total() - len(letters),
        misheard=_differences(Counter(heard), Counter(published)),
        resent=(written - sent).total(),
    )


def _bookings(events: list[bytes]) -> Counter[bytes]:
    return Counter(event for event in events if "id" in orjson.loads(event))


def _differences(these: Counter[bytes], those: Counter[bytes]) -> int:
    return (these - those).total() + (those - these).total()
