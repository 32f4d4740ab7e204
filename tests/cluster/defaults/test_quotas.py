"""Under Kafka's quotas everything takes longer, and nothing gives up or starts over."""

import random
import re
from contextlib import closing
from pathlib import Path

import pytest
from confluent_kafka import KafkaException, TopicPartition

from leasestream.stream.kafka import reader as reader_module
from leasestream.stream.kafka.access import KafkaAccess
from leasestream.stream.kafka.broker import Broker
from leasestream.stream.kafka.client_options import ClientOptions
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.kafka.topics import BATCH_BYTES
from leasestream.stream.kafka.transactions import Transactions
from tests.services.kafka import Kafka
from tests.services.quotas import set_quotas
from tests.services.redis import Redis
from tests.stream.checker import NO_DAMAGE
from tests.stream.rig import Rig, Worker, simulated


def metric(worker: Worker, name: str) -> float:
    return float(re.search(rf"^leasestream_{re.escape(name)} (.+)", worker.get("/metrics")[1], re.M)[1])


def test_a_large_state_is_not_written_again_by_a_claim_and_is_loaded_under_a_quota(
    kafka: Kafka, redis_server: Redis, tmp_path: Path
) -> None:
    catalog, log = simulated(arrivals=25_000, regions=1, days=2)
    with Rig(kafka, redis_server, tmp_path, catalog) as rig:
        rig.create_topic(rig.topics.input, 1, cleanup_policy="delete")
        assert rig.caught_up_worker(log[:-200]).terminate() == 0
        worker = rig.caught_up_worker(log[-200:-100], f"--kafka-option=client.id={rig.name}")
        assert metric(worker, "snapshot_bytes_total") < BATCH_BYTES / 2

        set_quotas(kafka.address, rig.name, consumer_byte_rate=120_000)
        rig.redis.flushall()
        rig.wait_until(lambda: "consumer_byte_rate" in worker.get("/readyz")[1], "the reason to show")
        assert (worker.get("/healthz")[0], metric(worker, 'throttled{direction="reads"}')) == (200, 1)
        rig.send(log[-100:])
        assert rig.damage(log) == NO_DAMAGE
        assert [line["cause"] for line in worker.logged("will claim again")] == ["claim"]


def test_throttled_writes_get_a_long_transaction_and_throttled_reads_are_waited_for(
    rig: Rig, monkeypatch: pytest.MonkeyPatch
) -> None:
    name, parts = rig.topics.input, [random.Random(seed).randbytes(BATCH_BYTES) for seed in range(4)]
    set_quotas(rig.kafka.address, rig.name, producer_byte_rate=150_000, consumer_byte_rate=200_000)
    broker = Broker(KafkaAccess(rig.kafka.address, options=ClientOptions([f"client.id={rig.name}"])))

    def write() -> None:
        with closing(Transactions(broker, rig.name, [name], "unused")) as transactions:
            transactions.begin()
            for number, part in enumerate(parts):
                transactions.produce(name, part, str(number), 0)
            transactions.drain()
            transactions.move_offsets([TopicPartition(name, 0, 0)])
            transactions.commit()

    with pytest.raises(KafkaException, match=r"producer_byte_rate.*longer timeout"):
        write()
    set_quotas(rig.kafka.address, rig.name, producer_byte_rate=400_000)
    write()  # This broker allows less than the longest timeout.

    monkeypatch.setattr(reader_module, "BROKER_TIMEOUT", 0.0)
    broker.reads.note(0.001)  # So that even the first fetch may take its time.
    newest = Reader(broker).backwards(broker.existing_topic(name), 0)
    assert [next(newest).value for _ in parts] == parts[::-1]
