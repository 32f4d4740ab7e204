"""A group's fixed config, and the checkpoint that says how far each partition has got.

A checkpoint is committed in the same Kafka transaction as the records that it counts, so it says exactly what
has been published. Each carries the group's config, so Kafka alone is enough to start again.
"""

import hashlib
from bisect import bisect_right
from collections.abc import Callable
from typing import Any, Self

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, model_validator
from pydantic_core import from_json

from leasestream.engine.state.formats import NewerState
from leasestream.model.errors import StateError
from leasestream.stream.settings import Topics

#: Of the group config, the checkpoint and the snapshots. A region's fields have a format of their own.
FORMAT = 2
#: Keeps a checkpoint within the 4,096 bytes that Kafka allows beside an offset.
_MAX_CLOCK_SWITCHES = 128

Json = dict[str, Any]


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", validate_by_name=True, serialize_by_alias=True)

    #: The format in which it was stored. Its other fields are always brought up to the current one.
    format: int = FORMAT

    @classmethod
    def _steps(cls) -> dict[int, Callable[[Json], Json]]:
        """The migrations, by the format that each turns into the next."""
        raise NotImplementedError

    @model_validator(mode="before")
    @classmethod
    def _migrate(cls, stored: Any) -> Any:
        if isinstance(stored, dict):
            for version in range(stored.get("format", FORMAT), FORMAT):
                stored = cls._steps()[version](stored)
        return stored

    @classmethod
    def decode(cls, text: str | bytes, where: str) -> Self:
        try:
            stored = from_json(text)
            if stored["format"] > FORMAT:
                raise NewerState(f"{where} was written by a newer leasestream; upgrade")
            return cls.model_validate(stored, by_name=False)
        except (ValueError, LookupError, TypeError):
            raise StateError(f"{where} is damaged; restore it") from None

    def but(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)


class GroupConfig(_Stored):
    """What a group's first start fixes for good. Decisions and their partitions depend on all of it."""

    group: str
    #: In the header of input records that are meant for this group alone.
    mark: str
    topics: Topics
    #: The topics' ids at the first start. A group that began in format 1 had no state topic.
    input_topic_id: str
    state_topic_id: str | None
    #: The partition counts at the first start. Partitions added later move no region.
    home_partitions: int
    output_partitions: int
    #: With these a region begins. `catalog` is a fingerprint.
    policy: str
    seed: int
    catalog: str
    bootstrapped_at: AwareDatetime = Field(validation_alias="founded", serialization_alias="founded")
    #: The fingerprint of the reading file, if the input topic is read with one.
    reading: str | None = Field(default=None, exclude_if=lambda it: it is None)

    @classmethod
    def _steps(cls) -> dict[int, Callable[[Json], Json]]:
        def from_1(config: Json) -> Json:
            renamed = {"homes": "home_partitions", "outlets": "output_partitions"}
            fields = {renamed.get(name, name): value for name, value in config.items()}
            return fields | {"format": 2, "state_topic_id": None}

        return {1: from_1}

    @staticmethod
    def mark_for(group: str, input_topic_id: str, output_topic_id: str) -> str:
        return hashlib.sha256(f"{input_topic_id} {output_topic_id} {group}".encode()).hexdigest()[:16]

    def agrees_with(self, other: "GroupConfig") -> bool:
        """Whether two configs differ only in time, as those of workers that start together may."""
        return self == other.but(bootstrapped_at=self.bootstrapped_at)


class Checkpoint(_Stored):
    """A point in one input partition, and what the log up to there has produced."""

    config: GroupConfig = Field(validation_alias="charter", serialization_alias="charter")
    partition: int
    #: Where the group began to read.
    first: int
    #: The next record, and how many days it has closed already if it ends a long gap.
    offset: int
    steps: int = 0
    #: How many decisions have been published, and how many transactions committed since format 1.
    decisions: int = 0
    commits: int = 0
    #: The offsets at which the clock turned from `event` to `wall`, then back, and so on.
    clock_switches: tuple[int, ...] = ()
    #: The topics that it is about, and the offset and CRC-32 of the last input record, to know a copy by.
    input_topic_id: str
    state_topic_id: str | None = None
    last_read: tuple[int, int] | None = None
    #: The snapshot that belongs to it: the number of its parts, and the sum of its regions' checksums.
    parts: int = 0
    checksum: str = ""
    #: The group that has taken over this one's state and output topic.
    successor: str | None = None

    @classmethod
    def _steps(cls) -> dict[int, Callable[[Json], Json]]:
        def from_1(checkpoint: Json) -> Json:
            fields = {name: value for name, value in checkpoint.items() if name != "digest"}
            return fields | {"input_topic_id": checkpoint["charter"]["input_topic_id"]}

        return {1: from_1}

    @classmethod
    def decode_if_own(cls, text: bytes | None, group: str, where: str) -> Self | None:
        """Decodes a checkpoint of this group, and gives None for anything else that a stranger wrote."""
        try:
            if from_json(text or b"")["charter"]["group"] == group:
                return cls.decode(text or b"", where)
        except NewerState:
            raise
        except (StateError, ValueError, LookupError, TypeError):
            pass
        return None

    @property
    def position(self) -> tuple[int, int]:
        return self.offset, self.steps

    @property
    def version(self) -> tuple[int, int, int]:
        """A key that orders a partition's checkpoints from the earliest to the latest."""
        return self.commits, self.offset, self.steps

    def on_wall_clock(self, offset: int) -> bool:
        return bisect_right(self.clock_switches, offset) % 2 == 1

    @property
    def wall_clock(self) -> bool:
        """Whether the partition's latest owner ran on the wall clock."""
        return len(self.clock_switches) % 2 == 1

    def with_clock(self, wall_clock: bool) -> "Checkpoint":
        """A copy with that clock in force from the first record that has not been begun."""
        if wall_clock == self.wall_clock:
            return self
        start = self.offset + (self.steps > 0)
        *earlier, last = self.clock_switches or (None,)
        switches = tuple(earlier) if last == start else (*self.clock_switches, start)
        if len(switches) > _MAX_CLOCK_SWITCHES:
            raise StateError(
                f"group {self.config.group!r} has changed its --clock {_MAX_CLOCK_SWITCHES} times, which is "
                "the limit; give all its workers the one that it had last"
            )
        return self.but(clock_switches=switches)

    def __str__(self) -> str:
        return f"partition {self.partition} of topic {self.config.topics.input}"


def latest(*checkpoints: Checkpoint | None) -> Checkpoint | None:
    return max(filter(None, checkpoints), key=lambda checkpoint: checkpoint.version, default=None)
