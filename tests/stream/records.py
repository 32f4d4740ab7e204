"""Input records and checkpoints for the tests that need no Kafka."""

from datetime import UTC, datetime

from aiokafka import ConsumerRecord

from leasestream.policies.registry import DEFAULT_POLICY
from leasestream.stream.kafka.records import Headers
from leasestream.stream.settings import Topics
from leasestream.stream.state.checkpoint import Checkpoint, GroupConfig

GROUP_CONFIG = GroupConfig(
    group="g",
    mark="ours",
    topics=Topics("in", "out", "dead"),
    input_topic_id="id",
    state_topic_id="state id",
    home_partitions=1,
    output_partitions=1,
    policy=DEFAULT_POLICY,
    seed=0,
    catalog="fingerprint",
    bootstrapped_at=datetime(2025, 1, 1, tzinfo=UTC),
)
START = Checkpoint(config=GROUP_CONFIG, partition=0, first=0, offset=0, input_topic_id="id")


def record(offset: int, value: bytes | None, headers: Headers = ()) -> ConsumerRecord:
    return ConsumerRecord("in", 0, offset, -1, 0, None, value, None, -1, len(value or b""), headers)
