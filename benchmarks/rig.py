"""The Kafka and Redis that every contender runs on, and the clients that feed and read them."""

import contextlib
import time
import uuid
from collections.abc import Iterable, Iterator

import orjson
import redis
from confluent_kafka import Consumer, Message, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from benchmarks.workload import Workload
from tests.services.cluster import KafkaCluster
from tests.services.kafka import Kafka
from tests.services.programs import LEASESTREAM, Program, running
from tests.services.redis import Redis

PARTITIONS = 4
TIMEOUT_SECONDS = 300
#: leasestream answers an event with one of the first three. The peers pass on the event itself.
ANSWERS = ("connection", "rejection", "booking_cancelled", "arrival", "cancellation")


class Rig:
    def __init__(self, kafka: Kafka | KafkaCluster, redis_server: Redis, replicas: int = 1) -> None:
        self.kafka, self.redis_url = kafka.address, redis_server.url
        self.redis = redis.Redis.from_url(redis_server.url)
        self._client = {"bootstrap.servers": kafka.address, "log_level": 0}
        # Else these clients, too, would wait for minutes on a broker that hangs.
        self._client |= {"socket.timeout.ms": 5000, "topic.metadata.refresh.interval.ms": 2000}
        self._replicas = replicas
        self._admin = AdminClient(self._client)
        self._producer = Producer(
            self._client
            | {"partitioner": "murmur2_random", "linger.ms": 1, "enable.idempotence": replicas > 1}
        )

    def topic(self) -> str:
        """A new topic, on which the broker stamps each record with the time of its arrival."""
        name = uuid.uuid4().hex[:12]
        topic = NewTopic(name, PARTITIONS, self._replicas, config={"message.timestamp.type": "LogAppendTime"})
        self._admin.create_topics([topic])[name].result()
        return name

    def queue(self, topic: str, lines: Iterable[bytes]) -> None:
        """Does not wait for Kafka: after Ctrl-C, a thread would wait minutes for a broker that has ended."""
        for line in lines:
            while len(self._producer) > 50_000:
                self._producer.poll(0.01)
            self._producer.produce(topic, line, key=orjson.loads(line)["region"])

    def send(self, topic: str, lines: Iterable[bytes]) -> None:
        self.queue(topic, lines)
        if self._producer.flush(TIMEOUT_SECONDS):
            raise RuntimeError("Kafka did not take all the events")

    def reader(self, topic: str) -> "Reader":
        return Reader(self._client, topic)

    def worker(
        self, workload: Workload, source: str, target: str, *more: str, **variables: str
    ) -> contextlib.AbstractContextManager:
        """The worker with its default policy and settings, in a group of its own."""
        options = {
            "--catalog": workload.catalog,
            "--kafka": self.kafka,
            "--redis": self.redis_url,
            "--clock": "event",
            "--group": target,
            "--input-topic": source,
            "--output-topic": target,
        }
        words = (word for option in options.items() for word in option)
        return running([*LEASESTREAM, "worker", *words, *more], variables)


class Reader:
    """Reads the committed answers on a topic from its start."""

    def __init__(self, client: dict[str, object], topic: str) -> None:
        self._consumer = Consumer(
            client
            | {"group.id": topic, "isolation.level": "read_committed", "enable.auto.commit": False}
            | {"fetch.queue.backoff.ms": 10}
        )
        self._partitions = [TopicPartition(topic, number, 0) for number in range(PARTITIONS)]

    def await_quiet(self, records: int, contender: Program) -> None:
        """Waits for at least this many records, and for the flow to stop, taking next to no CPU."""
        before, now = -1, 0
        while now < records or now != before:
            if contender.process.poll() is not None:
                raise RuntimeError("the contender stopped")
            time.sleep(1)
            before, now = now, sum(self._consumer.get_watermark_offsets(at)[1] for at in self._partitions)

    def answers(self, count: int) -> Iterator[tuple[Message, dict]]:
        """The next `count` answers, each as soon as it can be read."""
        if not self._consumer.assignment():
            self._consumer.assign(self._partitions)
        while count:
            message = self._consumer.poll(TIMEOUT_SECONDS)
            if message is None or message.error():
                raise RuntimeError(f"{count:,} answers did not come")
            record = orjson.loads(message.value())
            if record["type"] in ANSWERS:
                count -= 1
                yield message, record

    def close(self) -> None:
        self._consumer.close()
