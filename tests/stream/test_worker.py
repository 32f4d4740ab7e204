"""The main job on real Kafka and Redis: the output is that of a replay, whatever the input topic holds."""

from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import orjson

from leasestream.model.dead_letters import DeadLetter
from leasestream.stream.kafka.routing import home_partition
from tests.stream.checker import NO_DAMAGE, compare
from tests.stream.rig import Rig, region_of


def test_two_workers_one_killed_midway_give_the_records_of_replay(
    rig: Rig, log: list[bytes], tmp_path: Path
) -> None:
    whole, early, late = (tmp_path / name for name in ("whole.jsonl", "early.jsonl", "late.jsonl"))
    for file, part in ((whole, log), (early, log[:1000]), (late, log[1000:])):
        file.write_bytes(b"\n".join(part))
    first, second = rig.start_worker(), rig.start_worker()
    rig.wait_until(lambda: first.logged("claimed") and second.logged("claimed"), "both to own a partition")
    assert rig.run("send", early).exit_code == 0
    rig.wait_until(rig.progress, "decisions")
    first.kill()
    assert rig.run("send", late).exit_code == 0
    restarted = rig.start_worker()
    rig.wait_until(restarted.is_ready, "the restart")
    rig.wait_for_catch_up()

    replayed = rig.run(
        "replay", whole, "--catalog", rig.catalog_file, "--keep-open"
    ).stdout_bytes.splitlines()
    published = list(rig.read(rig.topics.output))
    assert len(replayed) > len(log)
    assert compare(replayed, [message.value() for message in published]) == NO_DAMAGE
    assert all(message.key().decode() == region_of(message.value()) for message in published)
    assert [second.terminate(), restarted.terminate()] == [0, 0]
    assert all(orjson.loads(line)["level"] for line in second.log.splitlines())


def test_compressed_batches_and_committed_transactions_count_and_aborted_ones_do_not(
    rig: Rig, log: list[bytes]
) -> None:
    for number, codec in enumerate(("gzip", "snappy", "lz4", "zstd")):
        rig.send(log[number * 200 : (number + 1) * 200], rig.producer(compression_type=codec))
    producer = rig.producer(transactional_id=f"{rig.name}-sender")
    producer.init_transactions()
    for part, end in (
        (log[1500:], producer.abort_transaction),
        (log[800:1000], producer.commit_transaction),
        (log[1000:1500], producer.abort_transaction),
    ):
        producer.begin_transaction()
        rig.send(part, producer)
        end()
    rig.start_worker()
    assert rig.damage(log[:1000]) == NO_DAMAGE
    assert len(rig.exported()) == 1000


def test_unusable_messages_become_dead_letters_once_and_hold_nothing_up(rig: Rig, log: list[bytes]) -> None:
    rig.create_topic(rig.topics.dead_letters, 1)  # With Kafka's usual limit of 1 MB a message.
    arrival = orjson.loads(log[0])
    home = home_partition(arrival["region"], 3)
    unusable = {
        None: "tombstone",
        b"\xff\xfe\x00 not text": "not_json",
        b"[1, 2]": "not_an_object",
        orjson.dumps(arrival | {"region": "{atlantis}\n"}): "unknown_region",
        orjson.dumps(arrival | {"services": ["other"]}): "id_reused",
        orjson.dumps(arrival | {"id": "x", "time": "2206-01-01T00:00:00Z"}): "wrong_time",
        b" " * 5_000_000: "too_large",
    }
    rig.send(log[:1])
    with rig.sending(rig.producer(compression_type="zstd")) as produce:
        for message in unusable:
            produce(message, partition=home)
    rig.send(log[1:300])
    worker = rig.start_worker()
    rig.wait_for_catch_up()
    rig.redis.flushall()

    assert rig.damage(log[:300]) == NO_DAMAGE
    letters = [DeadLetter.model_validate(record) for record in rig.records(rig.topics.dead_letters)]
    by_offset = sorted(letters, key=lambda letter: letter.source.offset)
    assert [letter.original_bytes() for letter in by_offset] == list(unusable)
    assert [letter.reason for letter in by_offset][2:] == list(unusable.values())[2:]
    assert [(letter.source.partition, letter.source.offset) for letter in by_offset] == [
        (home, offset) for offset in range(1, len(unusable) + 1)
    ]
    assert 'leasestream_dead_letters_total{reason="tombstone"} 1.0' in worker.get("/metrics")[1]


def test_a_region_keeps_one_owner_and_one_outlet_whatever_partition_its_events_land_on(
    rig: Rig, log: list[bytes]
) -> None:
    rig.start_worker()
    rig.send(log[:500], rig.producer(partitioner="consistent"))  # CRC-32, librdkafka's default.
    assert rig.damage(log[:500]) == NO_DAMAGE

    rig.grow_topic(rig.topics.input, 5)
    rig.grow_topic(rig.topics.output, 7)
    rig.send(log[500:1000], rig.producer())
    rig.wait_for_catch_up()
    rig.redis.flushall()
    assert rig.damage(log[:1000]) == NO_DAMAGE

    with rig.sending(rig.producer()) as produce:
        for number, message in enumerate(log[1000:]):
            produce(message, partition=number % 5)
    rig.wait_for_catch_up()
    assert rig.damage(rig.exported()) == NO_DAMAGE
    published = list(rig.read(rig.topics.output))
    decisions = [orjson.loads(message.value()) for message in published]
    answered = Counter(each["client"] for each in decisions if each["type"] in ("connection", "rejection"))
    assert answered == Counter(orjson.loads(message)["id"] for message in log)
    outlets = defaultdict(set)
    for message in published:
        outlets[message.key()].add(message.partition())
    assert all(len(partitions) == 1 for partitions in outlets.values())


def test_groups_that_share_an_input_topic_pass_over_each_others_forwards(rig: Rig, log: list[bytes]) -> None:
    with Rig(rig.kafka, rig.redis_server, rig.folder, rig.catalog) as other:
        other.name += "{a:b} *"
        other.topics = replace(other.topics, input=rig.topics.input, dead_letters=rig.topics.dead_letters)
        with rig.sending() as produce:
            for message in log:
                produce(message, partition=0)
        rig.start_worker()
        other.start_worker()
        rig.wait_for_catch_up()
        other.wait_for_catch_up()
        assert (rig.damage(log), other.damage(log)) == (NO_DAMAGE, NO_DAMAGE)
        assert len(rig.exported()) == len(other.exported()) == len(log)
