"""The state topic gives back each partition's state, however it was cut up, rewritten and compacted."""

import random
from contextlib import closing

import pytest

from leasestream.engine.state.fields import apply_changes
from leasestream.model.errors import StateError
from leasestream.stream.errors import ClaimLost
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.kafka.transactions import Transactions
from leasestream.stream.state import snapshots as module
from leasestream.stream.state.snapshots import Snapshots, SnapshotWriter, write_claim, write_snapshot
from tests.stream.records import GROUP_CONFIG, START
from tests.stream.rig import Rig


class Writer:
    """Commits random changes for one partition, in a topic that takes only small messages."""

    def __init__(self, rig: Rig, partition: int) -> None:
        self.checkpoint = START.but(config=GROUP_CONFIG.but(group=rig.name), partition=partition)
        self.regions: dict[str, dict[str, bytes]] = {}
        self._random = random.Random(partition)
        self.transactions = Transactions(rig.broker, f"{rig.name}.{partition}", [rig.state_topic], "unused")
        topic = rig.broker.existing_topic(rig.state_topic)
        self._snapshots = SnapshotWriter(topic, self.transactions.size_limits[topic.name])

    def write(self) -> None:
        pick = self._random
        fields = {f"f{pick.randrange(8)}": pick.choice([None, pick.randbytes(pick.randrange(9000))])}
        changes = {pick.choice(["a", "{é}\n"]): fields | {"checksum": pick.randbytes(8).hex().encode()}}
        apply_changes(self.regions, changes)
        whole = self._snapshots.wants_whole()
        self.checkpoint, parts = self._snapshots.prepare(
            self.checkpoint, self.regions if whole else changes, whole=whole
        )
        self.transactions.begin()
        write_snapshot(self.transactions, self.checkpoint, parts)

    def commit(self, times: int) -> None:
        for _ in range(times):
            self.write()
            self.transactions.commit()

    def close(self) -> None:
        self.transactions.close()


@pytest.fixture
def writer(rig: Rig, monkeypatch: pytest.MonkeyPatch):
    monkeypatch.setattr(module, "_SLACK_BYTES", 10_000)
    rig.create_topic(rig.state_topic, 1, cleanup_policy="compact", max_message_bytes=10_000)
    with closing(Writer(rig, 0)) as made:
        yield made


def load(rig: Rig, writer: Writer, on_fetch=lambda: None):
    reader, checkpoint = Reader(rig.broker, stable=True, on_fetch=on_fetch), writer.checkpoint
    return Snapshots(reader, rig.broker.existing_topic(rig.state_topic), rig.name).load(
        checkpoint.config, checkpoint.partition
    )


def test_only_the_latest_commit_counts_beside_a_neighbour_junk_and_an_abort(rig: Rig, writer: Writer) -> None:
    with closing(Writer(rig, 1)) as neighbour:
        for times in (1, 3, 40):
            writer.commit(times)
            neighbour.commit(times)
            assert load(rig, writer) == (writer.checkpoint, writer.regions)
    committed = load(rig, neighbour)
    assert committed == (neighbour.checkpoint, neighbour.regions)

    with closing(Writer(rig, 1)) as crashing:
        crashing.write()
        crashing.transactions.drain()
        Writer(rig, 1).close()
    producer = rig.producer()
    for key in ("1:marker", "\xff", "1:999"):
        producer.produce(rig.state_topic, b"junk", key)
    producer.flush()
    assert load(rig, neighbour) == committed


def test_what_compaction_keeps_is_the_snapshot_and_nothing_else(rig: Rig, writer: Writer) -> None:
    writer.commit(100)
    latest = {message.key().decode(): message.value() for message in rig.read(rig.state_topic)}
    kept = {key: value for key, value in latest.items() if value is not None}
    assert kept.keys() == {"0:marker", *(f"0:{number}" for number in range(writer.checkpoint.parts))}

    rig.delete_topic(rig.state_topic)
    rig.create_topic(rig.state_topic, 1, cleanup_policy="compact")
    producer = rig.producer()
    for key in sorted(kept):
        producer.produce(rig.state_topic, kept[key], key)
    producer.flush()
    assert load(rig, writer) == (writer.checkpoint, writer.regions)

    producer.produce(rig.state_topic, None, "0:0")
    producer.produce(rig.state_topic, kept["0:marker"], "0:marker")
    producer.flush()
    with pytest.raises(StateError, match="damaged or incomplete"):
        load(rig, writer)


def test_loading_reads_no_more_for_a_longer_past(
    rig: Rig, writer: Writer, monkeypatch: pytest.MonkeyPatch
) -> None:
    writer.commit(400)
    offsets, backwards = [], Reader.backwards
    monkeypatch.setattr(
        Reader,
        "backwards",
        lambda *arguments: (offsets.append(it.offset) or it for it in backwards(*arguments)),
    )
    assert load(rig, writer) == (writer.checkpoint, writer.regions)
    assert min(offsets) > 0.85 * max(offsets)


def test_a_claim_believes_no_checkpoint_from_a_broker_that_is_behind(
    rig: Rig, writer: Writer, monkeypatch: pytest.MonkeyPatch
) -> None:
    topic, config = rig.broker.existing_topic(rig.state_topic), writer.checkpoint.config
    snapshots = Snapshots(Reader(rig.broker, stable=True), topic, rig.name)
    assert snapshots.checkpoint(config, 0, write_claim(writer.transactions, config, 0)) is None
    writer.commit(2)
    outdated, ends_then = writer.checkpoint, rig.broker.ends(topic)
    writer.commit(2)
    token = write_claim(writer.transactions, config, 0)
    assert snapshots.checkpoint(config, 0, token) == writer.checkpoint
    assert load(rig, writer) == (writer.checkpoint, writer.regions)

    monkeypatch.setattr(rig.broker, "ends", lambda *_, **__: ends_then)
    assert snapshots.checkpoint(config, 0) == outdated
    with pytest.raises(ClaimLost):
        snapshots.checkpoint(config, 0, token)
