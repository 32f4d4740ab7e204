"""Finds the settings of a group's topics that would lose records or stop a worker."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

from leasestream.stream.errors import ServiceError
from leasestream.stream.kafka.broker import Broker, Topic
from leasestream.stream.kafka.topics import topic_config
from leasestream.stream.settings import Topics, state_topic_name

log = logging.getLogger(__name__)

#: What a topic holds.
Contents = Literal["events", "decisions", "dead letters", "state"]

#: Compaction that is put off for this long loses no more than Kafka's usual retention does.
_WEEK_MS = 7 * 24 * 3_600_000
#: Holds a checkpoint beside a decision, or beside a dead letter that has been cut short.
_MIN_MESSAGE_BYTES = 8192
#: A record may reach the broker this long after it was stamped, and clocks may differ by as much.
_MIN_TIMESTAMP_MARGIN_MS = 10_000
_TIMESTAMP_MARGINS = tuple(f"message.timestamp.{it}.max.ms" for it in ("before", "after", "difference"))


class Severity(IntEnum):
    WARNING = 1
    #: It may stop a worker, and loses nothing. A new group is refused, and one that has run gets a warning.
    RISK = 2
    #: It loses decisions, dead letters or state, and is always refused.
    LOSS = 3


@dataclass(frozen=True)
class Finding:
    severity: Severity
    topic: str
    setting: str
    value: str
    harm: str
    #: A value that would do.
    remedy: object

    def __str__(self) -> str:
        return (
            f"topic {self.topic} has {self.setting}={self.value}, so {self.harm}; set its {self.setting} to "
            f"{self.remedy}"
        )


class TopicChecks:
    """Checks one group's topics, as often as wanted. It warns of each finding once."""

    def __init__(self, broker: Broker, group: str, topics: Topics) -> None:
        self._broker = broker
        self._contents: dict[str, Contents] = {
            topics.input: "events",
            topics.output: "decisions",
            topics.dead_letters: "dead letters",
            state_topic_name(group): "state",
        }
        self._warned: set[object] = set()

    def check(self, *, is_strict: bool = False) -> None:
        """Checks the topics. Raises ServiceError if one is missing, or has settings that lose records.

        `is_strict` also refuses those that may stop a worker.
        """
        findings: list[Finding] = []
        for name, contents in self._contents.items():
            topic = self._broker.existing_topic(name)
            if config := topic_config(self._broker, name):
                findings += find_unsafe_settings(topic, contents, config)
            elif name not in self._warned:
                self._warned.add(name)
                details = {"topic": name, "detail": "grant DescribeConfigs on it"}
                log.warning("a topic's settings cannot be read, so they are not checked", extra=details)
        limit = Severity.RISK if is_strict else Severity.LOSS
        if refused := [str(it) for it in findings if it.severity >= limit]:
            raise ServiceError("; and ".join(refused) + " (with kafka-configs.sh --alter --add-config)")
        for finding in findings:
            if finding not in self._warned:
                self._warned.add(finding)
                details = {"topic": finding.topic, "setting": finding.setting, "detail": str(finding)}
                log.warning("a topic has an unsafe setting", extra=details)


def find_unsafe_settings(topic: Topic, contents: Contents, config: Mapping[str, str]) -> Iterator[Finding]:
    for severity, setting, harm, remedy in (*_retention(contents, config), *_writing(topic, config)):
        yield Finding(severity, topic.name, setting, config[setting], harm, remedy)


_Flaw = tuple[Severity, str, str, object]


def _number(config: Mapping[str, str], setting: str, default: int) -> int:
    try:
        return int(config[setting])
    except (KeyError, TypeError, ValueError):
        return default


def _retention(contents: Contents, config: Mapping[str, str]) -> Iterator[_Flaw]:
    policy = config.get("cleanup.policy") or ""
    limits = [
        setting
        for setting in ("retention.ms", "retention.bytes")
        if "delete" in policy and _number(config, setting, -1) >= 0
    ]
    if contents == "state":
        if limits:
            yield Severity.LOSS, "cleanup.policy", "the group's state would expire", "compact"
    elif contents == "events":
        # Its keys may be unique, and it may be another system's. Events that expire unread are noticed.
        if "compact" in policy:
            harm = "Kafka may drop an event before it is read, if a later one has the same key"
            yield Severity.WARNING, "cleanup.policy", harm, "delete"
    else:
        if "compact" in policy:
            is_put_off = _number(config, "min.compaction.lag.ms", 0) >= _WEEK_MS
            harm = f"of the {contents} with one key, such as a region's, Kafka would keep only the last"
            yield Severity.WARNING if is_put_off else Severity.LOSS, "cleanup.policy", harm, "delete"
        for setting in limits:
            harm = f"Kafka deletes older {contents}, of which the worker keeps no copy"
            yield Severity.WARNING, setting, harm, -1


def _writing(topic: Topic, config: Mapping[str, str]) -> Iterator[_Flaw]:
    if _number(config, "max.message.bytes", _MIN_MESSAGE_BYTES) < _MIN_MESSAGE_BYTES:
        harm = "a record may not fit, which stops the worker"
        yield Severity.RISK, "max.message.bytes", harm, 2**20
    if config.get("message.timestamp.type") != "LogAppendTime":
        for setting in _TIMESTAMP_MARGINS:
            if _number(config, setting, _MIN_TIMESTAMP_MARGIN_MS) < _MIN_TIMESTAMP_MARGIN_MS:
                harm = "Kafka may refuse a record's timestamp, which stops the worker"
                yield Severity.RISK, setting, harm, 3_600_000
    if config.get("unclean.leader.election.enable") == "true":
        harm = "a replica that lacks committed records may become the leader"
        yield Severity.WARNING, "unclean.leader.election.enable", harm, "false"
    in_sync = _number(config, "min.insync.replicas", 0)
    if in_sync > topic.replicas:
        harm = f"some brokers take no writes for it, as it has only {topic.replicas}"
        yield Severity.WARNING, "min.insync.replicas", harm, max(1, topic.replicas - 1)
    elif in_sync == 1 and topic.replicas >= 3:
        yield Severity.WARNING, "min.insync.replicas", "one lost broker can lose committed records", 2
