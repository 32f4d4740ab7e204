"""What a group has settled for good, and how far each partition has got.

A marker is committed in the same Kafka transaction as the records that it counts, so it says exactly what
has been published. Each carries the group's charter, so Kafka alone is enough to start again.
"""

from bisect import bisect_right
from typing import Literal, Self

from pydantic import AwareDatetime, BaseModel, ConfigDict, ValidationError

from leasestream.model.errors import StateError
from leasestream.stream.settings import Topics

#: Keeps a marker within the 4,096 bytes that Kafka allows beside an offset.
_MAX_CLOCK_SWITCHES = 128


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    format: Literal[1] = 1

    @classmethod
    def decode(cls, text: str | bytes, where: str) -> Self:
        try:
            return cls.model_validate_json(text)
        except ValidationError:
            raise StateError(
                f"{where} is damaged, or was written by a newer leasestream; upgrade, or restore it"
            ) from None


class Charter(_Stored):
    """Fixed at a group's first start. Decisions and their places depend on all of it."""

    group: str
    #: In the header of input records that are meant for this group alone.
    mark: str
    topics: Topics
    input_topic_id: str
    #: The partition counts at the first start. Partitions added later move no region.
    homes: int
    outlets: int
    policy: str
    seed: int
    #: The fingerprint of the catalog with which the log begins.
    catalog: str
    founded: AwareDatetime

    def agrees_with(self, other: "Charter") -> bool:
        """Workers that start together may each draw up a charter. Only its time may differ."""
        return self == other.model_copy(update={"founded": self.founded})


class Marker(_Stored):
    """A point in one input partition, and what the log up to there has produced."""

    charter: Charter
    partition: int
    #: Where the group began to read.
    first: int
    #: The next record, and how many days it has closed already if it ends a long gap.
    offset: int
    steps: int = 0
    #: The number of decisions and their running CRC-32, which do not depend on how they were batched.
    decisions: int = 0
    digest: int = 0
    #: The offsets at which the clock turned from `event` to `wall`, then back, and so on.
    clock_switches: tuple[int, ...] = ()

    @property
    def position(self) -> tuple[int, int]:
        return self.offset, self.steps

    def on_wall_clock(self, offset: int) -> bool:
        return bisect_right(self.clock_switches, offset) % 2 == 1

    @property
    def wall_clock(self) -> bool:
        """The clock of the partition's latest owner."""
        return len(self.clock_switches) % 2 == 1

    def with_clock(self, wall_clock: bool) -> "Marker":
        """Puts the clock in force from the first record that has not been begun."""
        if wall_clock == self.wall_clock:
            return self
        start = self.offset + (self.steps > 0)
        *earlier, last = self.clock_switches or (None,)
        switches = tuple(earlier) if last == start else (*self.clock_switches, start)
        if len(switches) > _MAX_CLOCK_SWITCHES:
            raise StateError(
                f"group {self.charter.group!r} has changed its --clock {_MAX_CLOCK_SWITCHES} times, which is "
                "the limit; give all its workers the one that it had last"
            )
        return self.model_copy(update={"clock_switches": switches})
