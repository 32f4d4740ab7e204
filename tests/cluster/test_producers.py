"""What other people's producers can do to a topic: odd bytes, wrong clocks, transactions left open."""

import asyncio
import random
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

import orjson
from aiokafka import AIOKafkaProducer
from aiokafka.record.default_records import _DefaultRecordBatchBuilderPy
from prometheus_client.parser import text_string_to_metric_families

from leasestream.stream.kafka import routing
from tests.stream.checker import NO_DAMAGE, compare, replay
from tests.stream.rig import Rig, Worker, region_of

DAY_MS = 86_400_000


class RawKey(str):
    """A header key of any bytes, which no client sends on purpose."""

    def encode(self, *_: object) -> bytes:
        return super().encode("latin-1")


def send_raw(rig: Rig, topic: str, records: list[dict], **settings: object) -> None:
    async def send() -> None:
        async with AIOKafkaProducer(
            bootstrap_servers=rig.kafka.address, linger_ms=20, **settings
        ) as producer:
            await asyncio.gather(*[await producer.send(topic, **record) for record in records])

    with (  # Only the builder written in Python takes a RawKey.
        patch("aiokafka.producer.producer.DefaultRecordBatchBuilder", _DefaultRecordBatchBuilderPy),
        patch(
            "aiokafka.producer.message_accumulator.DefaultRecordBatchBuilder", _DefaultRecordBatchBuilderPy
        ),
    ):
        asyncio.run(send())


def with_own_input(rig: Rig, **config: object) -> None:
    rig.topics = replace(rig.topics, input=f"{rig.name}-own")
    rig.create_topic(rig.topics.input, 3, **config)


def highest(worker: Worker, metric: str) -> float:
    families = text_string_to_metric_families(worker.get("/metrics")[1])
    return max((it.value for family in families for it in family.samples if it.name == metric), default=0)


def test_no_header_key_or_value_stops_a_partition_or_a_command(rig: Rig, log: list[bytes]) -> None:
    pick = random.Random(0)
    names = [RawKey("\xff\xfe"), "", f"{routing.GROUP_HEADER}\0", routing.ORIGIN_HEADER]
    names += [routing.RECEIVED_HEADER, routing.CHECKPOINT_HEADER]
    values = [None, b"", b"\xff", b"9" * 5000, b"-1:-1", b'{"format": 99}', b'{"charter": 1}']

    def odd(value: bytes | None, partition: int = 0) -> dict:
        headers = [(name, pick.choice(values)) for name in pick.sample(names, 3)]
        return {
            "value": value,
            "key": pick.randbytes(pick.choice([0, 5, 3000])),
            "partition": partition,
            "headers": headers,
        }

    junk = [None, b"", b"\xff", b"[" * 9999, b'{"type": "connection", "cost": 1e999}', b'"\\ud800"']
    for topic in (rig.topics.output, rig.topics.dead_letters):
        rig.create_topic(topic, 1)
        send_raw(rig, topic, list(map(odd, junk * 3)))
    for number, codec in enumerate((None, "gzip", "zstd")):
        records = map(odd, [*log[100 * number : 100 * number + 100], *junk])
        send_raw(rig, rig.topics.input, list(records), compression_type=codec)
    rig.start_worker()
    rig.wait_for_catch_up()

    assert sorted(orjson.loads(line)["id"] for line in rig.exported()) == sorted(
        orjson.loads(line)["id"] for line in log[:300]
    )
    tailed = rig.run("tail", "--no-follow", "--json").stdout_bytes.splitlines()
    assert compare(replay(rig.catalog, log[:300]), tailed) == NO_DAMAGE
    assert len(rig.run("dead-letters", "--resend").stdout.splitlines()) == 3 * len(junk)
    for command in (["status"], ["export-state"], ["change-policy", "--seed=1", "--dry-run"]):
        assert rig.run(*command).exit_code == 0


def test_a_producer_whose_clock_is_a_year_ahead_closes_no_day(rig: Rig, log: list[bytes]) -> None:
    with_own_input(rig, message_timestamp_after_max_ms=2**63 - 1)  # As before Kafka 4.
    now, region = datetime.now(UTC), region_of(log[0])
    home, ahead = routing.home_partition(region, 3), now + timedelta(days=365)
    with rig.sending() as produce:
        for name, moment, partition in [
            ("first", now, home),
            ("ahead", ahead, home),
            ("ahead and astray", ahead, (home + 1) % 3),
            ("only stamped ahead", now, home),
        ]:
            arrival = orjson.dumps(orjson.loads(log[0]) | {"id": name, "time": moment})
            produce(arrival, partition=partition, timestamp=int(ahead.timestamp() * 1000))
    rig.wait_until(rig.start_worker("--clock=wall").is_ready, "the worker")
    rig.wait_for_catch_up()
    decisions = rig.records(rig.topics.output)
    assert [it["client"] for it in decisions if it["type"] == "connection"] == ["first", "only stamped ahead"]
    assert max(it["day"] for it in decisions) < f"{now + timedelta(days=3):%F}"
    assert [it["reason"] for it in rig.records(rig.topics.dead_letters)] == ["wrong_time"] * 2
    assert rig.damage(rig.exported()) == NO_DAMAGE


def test_an_old_backlog_is_forwarded_on_a_topic_that_refuses_old_timestamps(
    rig: Rig, log: list[bytes]
) -> None:
    then = int(time.time() * 1000) - 2 * DAY_MS
    sent_at, tomorrow_then = (datetime.fromtimestamp(it / 1000, UTC) for it in (then, then + DAY_MS))
    with rig.sending() as produce:
        for message in log[:200]:
            produce(orjson.dumps(orjson.loads(message) | {"time": sent_at}), partition=0, timestamp=then)
        stray = (routing.home_partition(region_of(log[0]), 3) + 1) % 3
        produce(
            orjson.dumps(orjson.loads(log[0]) | {"id": "x", "time": tomorrow_then}),
            partition=stray,
            timestamp=then,
        )
    rig.configure(rig.topics.input, message_timestamp_before_max_ms=3_600_000)
    rig.wait_until(rig.start_worker("--clock=wall").is_ready, "the worker")
    rig.wait_until(lambda: rig.records(rig.topics.dead_letters), "the time that was ahead when it was sent")
    rig.wait_until(
        lambda: sum(it["type"] == "connection" for it in rig.records(rig.topics.output)) == 200, "all"
    )
    assert [it["reason"] for it in rig.records(rig.topics.dead_letters)] == ["wrong_time"]


def test_a_transaction_left_open_shows_as_lag_and_as_a_block_and_is_no_reason_to_restart(
    rig: Rig, log: list[bytes]
) -> None:
    stalls_at_once = ("tests.faults.launcher", str(rig.folder / "trap"), "stalling")
    worker = rig.caught_up_worker(log[:100], through=stalls_at_once)
    stranger = rig.producer(transactional_id=f"{rig.name}-stranger", transaction_timeout_ms=600_000)
    stranger.init_transactions()
    stranger.begin_transaction()
    rig.send(log[1000:1100], stranger)
    rig.send(log[100:1000])

    rig.wait_until(lambda: highest(worker, "leasestream_blocked_seconds") > 5, "the block to show")
    assert highest(worker, "leasestream_lag_records") > 300
    assert worker.get("/healthz")[0] == 200
    assert "1,000 of the lag wait for a transaction" in rig.run("status").stdout
    stranger.abort_transaction()
    assert rig.damage(log[:1000]) == NO_DAMAGE
    rig.wait_until(lambda: highest(worker, "leasestream_blocked_seconds") == 0, "the block to end")
    assert not worker.logged("replacing the consumer")
