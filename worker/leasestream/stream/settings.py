"""A group's topics, and what a worker is to do. Checked when built."""

import hashlib
import re
from dataclasses import astuple, dataclass, field

from leasestream.files.logs.options import ReadOptions
from leasestream.model.catalog import Catalog
from leasestream.model.errors import UsageError

DEFAULT_PARTITIONS = 4
DEFAULT_SESSION_TIMEOUT = 6
_MAX_TOPIC_LENGTH = 240


def check_topic_name(name: str) -> None:
    if not re.fullmatch(rf"[A-Za-z0-9._-]{{1,{_MAX_TOPIC_LENGTH}}}", name) or name in (".", ".."):
        raise UsageError(
            f"{name!r} cannot name a topic; use up to {_MAX_TOPIC_LENGTH} letters, digits, '.', '_' and '-'"
        )


def state_topic_name(group: str) -> str:
    """Names a group's state topic from its name alone, which is thus enough to find all that it stores."""
    legal = re.sub(r"[^A-Za-z0-9._-]", "-", group)
    return (
        f"{legal}.state"
        if legal == group
        else f"{legal}-{hashlib.sha256(group.encode()).hexdigest()[:8]}.state"
    )


@dataclass(frozen=True)
class Topics:
    input: str
    output: str
    dead_letters: str

    def __post_init__(self) -> None:
        for name in astuple(self):
            check_topic_name(name)
        if len(set(astuple(self))) < 3:
            raise UsageError("the input, output and dead-letter topics must differ from each other")


@dataclass(frozen=True)
class GroupSettings:
    name: str
    topics: Topics
    #: For the topics that have to be created.
    partitions: int = DEFAULT_PARTITIONS

    def __post_init__(self) -> None:
        if (state := state_topic_name(self.name)) in astuple(self.topics):
            raise UsageError(
                f"group {self.name!r} keeps its state in topic {state}; name the other differently"
            )


@dataclass(frozen=True)
class WorkerSettings:
    group: GroupSettings
    catalog: Catalog
    policy: str
    seed: int
    wall_clock: bool
    trust_redis: bool = False
    session_timeout: int = DEFAULT_SESSION_TIMEOUT
    #: None is loopback, on the usual port if that is free.
    http: tuple[str, int] | None = None
    #: What the routes need. With none they need nothing, and those that book are off.
    http_token: str | None = field(default=None, repr=False)
    #: Where the metrics are also served, with no token.
    metrics_http: tuple[str, int] | None = None
    #: How to read messages that are in their sender's own shape.
    reading: ReadOptions | None = None
