"""What a claim writes to the state topic, and what health says of claims that fail."""

import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from leasestream.stream.kafka.broker import timed_out
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.partition import health as health_module
from leasestream.stream.partition import owner as owner_module
from leasestream.stream.partition.committer import Committer
from leasestream.stream.partition.health import Health
from leasestream.stream.partition.metrics import Metrics
from leasestream.stream.partition.owner import Owner
from leasestream.stream.partition.owners import Owners
from leasestream.stream.partition.publisher import Publisher
from leasestream.stream.state import recovery, snapshots
from leasestream.stream.state.group import Group
from leasestream.stream.state.snapshots import Snapshots
from tests.services.kafka import Kafka
from tests.services.redis import Redis
from tests.stream.fixtures import CATALOG
from tests.stream.rig import Rig


@pytest.fixture
def rig(kafka: Kafka, redis_server: Redis, tmp_path: Path) -> Iterator[Rig]:
    with Rig(kafka, redis_server, tmp_path, CATALOG) as made:
        yield made


@contextmanager
def claimed(group: Group) -> Iterator[Committer]:
    owner = Owner(group, 0, False, Metrics(), pytest.fail)
    with (
        closing(Publisher(group.broker, group.config, 0)) as publisher,
        closing(owner._claim(publisher)) as it,
    ):
        yield it


def test_a_snapshot_outlives_claims_until_its_rewrite_is_due_or_the_topic_is_trimmed(
    rig: Rig, log: list[bytes], monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(snapshots, "BATCH_BYTES", 0)  # Every state is large.
    rig.create_topic(rig.state_topic, 1, cleanup_policy="delete", retention_ms=-1)  # It can be trimmed.
    group = rig.join()
    stored = Snapshots(Reader(rig.broker, stable=True), group.state_topic(), rig.name)
    rig.send(log[:30])
    records = list(Reader(rig.broker).read(group.input_topic()))

    def decide(committer: Committer, offset: int) -> None:
        committer.commit(committer.decider.decide([records[offset]], offset + 1), [])
        committer.rewrite_if_due()

    def parts_of(committer: Committer) -> int:
        checkpoint, regions = stored.load(group.config, 0)
        assert (checkpoint, regions) == (committer.decider.checkpoint, committer.decider.dispatcher.fields())
        return checkpoint.parts

    with claimed(group) as committer:
        for offset in range(3):
            decide(committer, offset)
        due = stored.rewrite_due(committer.decider.checkpoint)
    with claimed(group) as committer:
        assert stored.rewrite_due(committer.decider.checkpoint).time == due.time
        decide(committer, 3)
        assert parts_of(committer) == 4
    rig.trim(rig.state_topic, {0: 6})
    with claimed(group) as committer:
        assert parts_of(committer) == 1
        decide(committer, 4)
        assert parts_of(committer) == 2
        committer._snapshots.due = due._replace(time=0)
        decide(committer, 5)
        assert parts_of(committer) == 1
        decide(committer, 6)
        assert parts_of(committer) == 2
    assert group.store.partition(0).checkpoint() == committer.decider.checkpoint


def test_liveness_fails_while_claims_keep_failing_on_a_sound_kafka(
    rig: Rig, monkeypatch: pytest.MonkeyPatch
) -> None:
    is_mended, recover = threading.Event(), recovery.recover

    def recover_once_mended(*arguments):
        if not is_mended.is_set():
            raise timed_out("no records came")
        return recover(*arguments)

    monkeypatch.setattr(recovery, "recover", recover_once_mended)
    monkeypatch.setattr(owner_module, "_POLL_INTERVAL", 0.01)
    monkeypatch.setattr(health_module, "STALL_SECONDS", 1)
    group, metrics, failures = rig.join(), Metrics(), []
    owners = Owners(group, False, metrics, failures.append)
    health = Health(group, owners, metrics, 6)

    def verdict() -> list[str]:
        health.poll()
        return health.stalled()

    owners.on_assigned({0})
    try:
        rig.wait_until(lambda: verdict() == ["partition 0 cannot be claimed: no records came"], "the failure")
        is_mended.set()
        rig.wait_until(lambda: not verdict() and not health.not_ready(), "the claim")
    finally:
        owners.stop()
        owners.join(60)
    assert not failures
