"""A group of real worker processes on real Kafka and Redis, with topics of its own."""

import json
import os
import subprocess
import sys
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Self
from uuid import uuid4

import orjson
import redis
from click.testing import CliRunner, Result
from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaException, Message, Producer, TopicPartition
from confluent_kafka.admin import (
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    NewPartitions,
    NewTopic,
    ResourceType,
)

from leasestream.analysis.simulate import Epidemic
from leasestream.cli.main import cli
from leasestream.model.catalog import Catalog
from leasestream.policies.precompile import compile_kernels
from leasestream.stream.admin.bootstrap import join_group
from leasestream.stream.errors import ServiceError
from leasestream.stream.kafka.access import KafkaAccess
from leasestream.stream.kafka.broker import Broker, with_retries
from leasestream.stream.settings import GroupSettings, Topics, WorkerSettings, state_topic_name
from leasestream.stream.state.checkpoint import Checkpoint
from leasestream.stream.state.group import Group, open_group
from leasestream.stream.state.offsets import checkpoint_group, committed_checkpoints
from leasestream.stream.state.redis_store import Store
from tests.services.hosts import LOOPBACK, Machine
from tests.services.kafka import Kafka
from tests.services.redis import Redis
from tests.stream.checker import Damage, compare, replay

TIMEOUT_SECONDS = 240
_ROOT = Path(__file__).parents[2]
#: Else the first workers would each compile for themselves.
_fill_kernel_cache = cache(compile_kernels)


def simulated(
    arrivals: int, regions: int = 4, days: int = 40, seed: int = 1, stays: bool = False
) -> tuple[Catalog, list[bytes]]:
    epidemic = Epidemic(arrivals=arrivals, days=days, regions=regions, facilities=5, seed=seed, stays=stays)
    return epidemic.catalog(), [orjson.dumps(event) for event in epidemic.events()]


def region_of(message: bytes) -> str:
    return orjson.loads(message)["region"]


class Worker:
    """One process. Its standard error goes to a file."""

    def __init__(
        self, arguments: Sequence[str], log_file: Path, folder: Path, machine: Machine = LOOPBACK
    ) -> None:
        self._log_file = log_file
        self.machine = machine
        # An earlier release would spend a minute compiling kernels for a test's few events.
        is_interpreted = folder != _ROOT and "PYTEST_CURRENT_TEST" in os.environ
        environment = os.environ | ({"NUMBA_DISABLE_JIT": "1"} if is_interpreted else {})
        with log_file.open("wb") as stderr:
            self.process = subprocess.Popen(
                [*machine.enter, sys.executable, "-m", *arguments], stderr=stderr, cwd=folder, env=environment
            )
        #: False once the test has done or expects something that ends it.
        self.should_run = True

    @property
    def log(self) -> str:
        return self._log_file.read_text()

    def logged(self, message: str) -> list[dict[str, Any]]:
        whole_lines = (line for line in self.log.split("\n")[:-1] if line.startswith("{"))
        return [line for line in map(json.loads, whole_lines) if line["message"] == message]

    @cached_property
    def url(self) -> str:
        return self.logged("serving HTTP")[0]["url"]

    def get(self, path: str) -> tuple[int, str]:
        return self.request(path, None, {})

    def request(self, path: str, body: bytes | None, headers: dict[str, str]) -> tuple[int, str]:
        request = urllib.request.Request(self.url + path, body, headers)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with direct.open(request, timeout=TIMEOUT_SECONDS) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()

    def is_ready(self) -> bool:
        return bool("url" in vars(self) or self.logged("serving HTTP")) and self.get("/readyz")[0] == 200

    def exit_status(self) -> int:
        self.should_run = False
        return self.process.wait(TIMEOUT_SECONDS)

    def terminate(self) -> int:
        self.process.terminate()
        return self.exit_status()

    def kill(self) -> None:
        self.process.kill()
        self.exit_status()


class Rig:
    """Use it in a `with` block, which ends its workers."""

    def __init__(
        self, kafka: Kafka, redis_server: Redis, folder: Path, catalog: Catalog, redis_client: Any = None
    ) -> None:
        self.kafka, self.redis_server, self.folder, self.catalog = kafka, redis_server, folder, catalog
        self.name = name = f"t{uuid4().hex[:10]}"
        self.topics = Topics(f"{name}-in", f"{name}-out", f"{name}-dead")
        self.broker = Broker(KafkaAccess(kafka.address))
        self.redis = redis_client or redis.Redis.from_url(redis_server.url)
        self.workers: list[Worker] = []
        self.expired: list[bytes] = []
        self.catalog_file = self.write_catalog(catalog)

    @property
    def state_topic(self) -> str:
        return state_topic_name(self.name)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        for worker in self.workers:
            worker.kill()
            if kind or os.environ.get("PYTEST_CURRENT_TEST"):  # pytest shows it only for a failure.
                print(f"--- worker {worker.process.pid}\n{worker.log[-4000:]}")

    def write_catalog(self, catalog: Catalog) -> Path:
        path = self.folder / f"catalog-{uuid4().hex[:6]}.json"
        path.write_text(catalog.model_dump_json(exclude_defaults=True))
        return path

    def start_worker(
        self,
        *options: str,
        through: Sequence[str] = ("leasestream",),
        source: Path = _ROOT,
        machine: Machine = LOOPBACK,
    ) -> Worker:
        """`options` override the usual ones. `through` is a module in `source`, and its arguments."""
        _fill_kernel_cache()
        usual = {
            "--catalog": self.catalog_file,
            "--kafka": self.kafka.address,
            "--redis": self.redis_server.url,
            "--group": self.name,
            "--input-topic": self.topics.input,
            "--output-topic": self.topics.output,
            "--dead-letter-topic": self.topics.dead_letters,
            "--clock": "event",
            "--session-timeout": 3,
            "--http": f"{machine.address}:0",
        }
        arguments = [*through, "worker", *(f"{flag}={value}" for flag, value in usual.items()), *options]
        self.workers.append(
            Worker(arguments, self.folder / f"{self.name}-{len(self.workers)}.log", source, machine)
        )
        return self.workers[-1]

    def run(self, *arguments: object) -> Result:
        """A command in this process, aimed at this group. A LeasestreamError is raised, not printed."""
        variables = {
            "LEASESTREAM_KAFKA": self.kafka.address,
            "LEASESTREAM_REDIS": self.redis_server.url,
            "LEASESTREAM_GROUP": self.name,
            "LEASESTREAM_INPUT_TOPIC": self.topics.input,
            "LEASESTREAM_OUTPUT_TOPIC": self.topics.output,
            "LEASESTREAM_DEAD_LETTER_TOPIC": self.topics.dead_letters,
        }
        return CliRunner().invoke(cli, list(map(str, arguments)), env=variables, catch_exceptions=False)

    def group(self) -> Group:
        return open_group(self.broker, Store(self.redis, self.name))

    def join(self) -> Group:
        """Bootstraps or joins the group as a worker would, but in this process."""
        settings = WorkerSettings(
            GroupSettings(self.name, self.topics, 1), self.catalog, "adaptive", 0, False
        )
        return join_group(self.broker, Store(self.redis, self.name), settings)

    def wait_until(self, condition: Callable[[], object], what: str, pause: float = 0.05) -> None:
        """Fails at once if a worker dies that should not."""
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while True:
            with suppress(KafkaException, redis.RedisError, ServiceError):
                if condition():
                    return
            for worker in self.workers:
                assert not worker.should_run or worker.process.poll() is None, worker.log[-4000:]
            assert time.monotonic() < deadline, f"still waiting for {what}"
            time.sleep(pause)

    def wait_for_catch_up(self) -> None:
        """Waits until all input is decided, published and saved."""

        def is_caught_up() -> bool:
            topic, store = self.broker.existing_topic(self.topics.input), Store(self.redis, self.name)
            published = self.checkpoints()
            saved = {p: store.partition(p).checkpoint() for p in range(topic.partitions)}
            ends = self.broker.ends(topic)
            return saved == published and ends == {
                p: checkpoint.offset for p, checkpoint in published.items()
            }

        self.wait_until(is_caught_up, "the workers to catch up")

    def caught_up_worker(self, messages: Iterable[bytes], *options: str, **details: Any) -> Worker:
        worker = self.start_worker(*options, **details)
        self.send(messages)
        self.wait_until(worker.is_ready, "the worker")
        self.wait_for_catch_up()
        return worker

    def checkpoints(self) -> dict[int, Checkpoint]:
        return committed_checkpoints(self.broker, self.name, self.broker.existing_topic(self.topics.input))

    def progress(self) -> int:
        return sum(checkpoint.decisions for checkpoint in self.checkpoints().values())

    def create_topic(self, name: str, partitions: int, **config: object) -> None:
        settings = {key.replace("_", "."): str(value) for key, value in config.items()}
        self.broker.admin.create_topics([NewTopic(name, partitions, config=settings)])[name].result()
        self._await_partitions(name, partitions)

    def configure(self, name: str, **config: object) -> None:
        settings = {key.replace("_", "."): str(value) for key, value in config.items()}
        entries = [ConfigEntry(*it, incremental_operation=AlterConfigOpType.SET) for it in settings.items()]
        resource = ConfigResource(ResourceType.TOPIC, name, incremental_configs=entries)
        self.broker.admin.incremental_alter_configs([resource])[resource].result()

    def grow_topic(self, name: str, partitions: int) -> None:
        self.broker.admin.create_partitions([NewPartitions(name, partitions)])[name].result()
        self._await_partitions(name, partitions)

    def _await_partitions(self, name: str, count: int) -> None:
        self.wait_until(lambda: len(self.broker.ends(self.broker.existing_topic(name))) == count, name)

    def delete_topic(self, name: str) -> None:
        self.broker.admin.delete_topics([name])[name].result()
        self.wait_until(lambda: self.broker.topic(name) is None, "the topic to go")

    def trim(self, name: str, ends: Mapping[int, int] | None = None) -> None:
        """Deletes what the topic holds, or that before `ends`, as retention would."""
        ends = ends or self.broker.ends(self.broker.existing_topic(name), committed=True)
        partitions = [TopicPartition(name, partition, end) for partition, end in ends.items()]
        with_retries(lambda: self.broker.ask(lambda admin: admin.delete_records(partitions)))

    def expire(self) -> None:
        """Deletes all input that has been read, and all output. `published` still has that."""
        output = self.broker.existing_topic(self.topics.output)
        ends = self.broker.ends(output, committed=True)
        gone = [it.value() for it in self.read(output.name) if it.offset() < ends[it.partition()]]
        self.trim(output.name, ends)
        self.trim(self.topics.input, {partition: it.offset for partition, it in self.checkpoints().items()})
        self.expired += gone

    def copy_of_redis(self) -> dict[bytes, bytes]:
        return {key: self.redis.dump(key) for key in self.redis.keys(f"*{self.name}*")}

    def restore_redis(self, copy: Mapping[bytes, bytes]) -> None:
        self.redis.flushall()
        for key, value in copy.items():
            self.redis.restore(key, 0, value)

    def delete_checkpoints(self) -> None:
        name = checkpoint_group(self.name)
        self.broker.admin.delete_consumer_groups([name])[name].result()

    def forget_checkpoints(self) -> None:
        """Those in the state topic as well."""
        with suppress(KafkaException):  # There may be none.
            self.delete_checkpoints()
        self.delete_topic(self.state_topic)

    def fence(self) -> None:
        """Aborts what killed workers have left open, as Kafka does after a minute."""
        for partition in range(self.broker.existing_topic(self.topics.input).partitions):
            self.producer(transactional_id=f"{self.name}.{partition}").init_transactions()

    def producer(self, **settings: object) -> Producer:
        """A stranger's producer. Unless told otherwise, it hashes keys as the Java client does."""
        usual = {"enable.idempotence": True, "partitioner": "murmur2_random", "message.max.bytes": 10**8}
        # Bootstrapping anew strands a transaction. But without it, a client that once sees no broker is lost.
        usual["metadata.recovery.strategy"] = "none" if "transactional_id" in settings else "rebootstrap"
        given = {key.replace("_", "."): value for key, value in settings.items()}
        producer = Producer({"bootstrap.servers": self.kafka.address, "log_level": 0} | usual | given)
        producer.list_topics(self.topics.input, timeout=TIMEOUT_SECONDS)
        return producer

    @cached_property
    def usual_producer(self) -> Producer:
        return self.producer()

    @contextmanager
    def sending(
        self, producer: Producer | None = None, on_taken: Callable[[Message], None] = lambda _: None
    ) -> Iterator[Callable[..., None]]:
        """Gives `produce` for the input topic, and at the end checks that Kafka took everything."""
        sender = self.usual_producer if producer is None else producer
        errors = []
        yield lambda value, **details: sender.produce(
            self.topics.input,
            value,
            on_delivery=lambda error, it: errors.append(error) if error else on_taken(it),
            **details,
        )
        assert sender.flush(TIMEOUT_SECONDS) == 0
        assert not errors

    def send(self, messages: Iterable[bytes], producer: Producer | None = None) -> None:
        with self.sending(producer) as produce:
            for message in messages:
                produce(message, key=region_of(message))

    def read(self, topic: str, starts: Mapping[int, int] | None = None) -> Iterator[Message]:
        """What a read_committed consumer sees now, through none of the worker's code."""
        settings = {"group.id": "tests", "isolation.level": "read_committed", "enable.partition.eof": True}
        settings |= {"enable.auto.commit": False, "fetch.wait.max.ms": 10, "fetch.queue.backoff.ms": 10}
        settings["auto.offset.reset"] = "earliest"
        ends = self.broker.ends(self.broker.existing_topic(topic))
        with closing(Consumer({"bootstrap.servers": self.kafka.address, **settings})) as consumer:
            consumer.assign(
                [TopicPartition(topic, it, (starts or {}).get(it, OFFSET_BEGINNING)) for it in ends]
            )
            deadline = time.monotonic() + TIMEOUT_SECONDS
            while ends:
                assert time.monotonic() < deadline, f"a transaction is still open on {topic}"
                for message in consumer.consume(5000, timeout=0.02):
                    if not message.error():
                        yield message
                    elif message.offset() >= ends.get(message.partition(), 0):
                        ends.pop(message.partition(), None)

    def records(self, topic: str) -> list[dict[str, Any]]:
        return [orjson.loads(message.value()) for message in self.read(topic)]

    def exported(self) -> list[bytes]:
        return self.run("export").stdout_bytes.splitlines()

    def damage(self, log: Iterable[bytes]) -> Damage:
        """How the output differs from a replay of `log`, once the workers have caught up."""
        self.wait_for_catch_up()
        return self.damage_so_far(log)

    def damage_so_far(self, log: Iterable[bytes], **settings: str) -> Damage:
        return compare(replay(self.catalog, log, **settings), self.published())

    def published(self) -> list[bytes]:
        return self.expired + [message.value() for message in self.read(self.topics.output)]
