"""One Apache Kafka node that is both broker and KRaft controller."""

import os
import socket
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from tests.services.hosts import LOOPBACK, Container, Machine, program
from tests.services.jars import VERSION, kafka_jars
from tests.services.server import TIMEOUT_SECONDS, Server, free_port

IMAGE = f"apache/kafka:{VERSION}"
CLUSTER_ID = "bGVhc2VzdHJlYW0tdGVzdA"

#: Starts in about half the time of Java's defaults, for less speed once warm.
QUICK_JVM = ("-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData")

ONE_SMALL_NODE = {
    "process.roles": "broker,controller",
    "node.id": 1,
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
    "auto.create.topics.enable": "false",
    "group.initial.rebalance.delay.ms": 0,
    "group.min.session.timeout.ms": 1000,
    "offsets.topic.num.partitions": 1,
    "offsets.topic.replication.factor": 1,
    "transaction.state.log.num.partitions": 1,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "log.cleaner.dedupe.buffer.size": 8 << 20,
    # After a crash the node cannot register again until its old session has run out.
    "broker.session.timeout.ms": 4000,
    "broker.heartbeat.interval.ms": 500,
    # By default a node exits if it has not registered within a minute, which a busy machine can take.
    "initial.broker.registration.timeout.ms": 1000 * TIMEOUT_SECONDS,
}


class Kafka(Server):
    """`address` is its plain listener.

    `settings` are further broker settings, read at each start. `protocols` (SSL, SASL_PLAINTEXT,
    SASL_SSL) each get a listener of that name, at `addresses[protocol]`.
    """

    def __init__(
        self,
        settings: Mapping[str, object] | None = None,
        *,
        port: int | None = None,
        protocols: Sequence[str] = (),
        jvm: Sequence[str] = QUICK_JVM,
        local: bool = False,
        machine: Machine = LOOPBACK,
    ) -> None:
        self.settings = dict(settings or {})
        self._jvm = jvm
        self._ports = {"PLAINTEXT": port or free_port()} | {name: free_port() for name in protocols}
        self.controller = f"{machine.address}:{free_port()}"
        self.addresses = {name: f"{machine.address}:{number}" for name, number in self._ports.items()}
        self.address = self.addresses["PLAINTEXT"]
        super().__init__(
            os.environ.get("KAFKA_IMAGE") or IMAGE, list(self._ports.values()), local=local, machine=machine
        )

    def move(self) -> None:
        """Gives the plain listener another port from the next start on. Only for a local process."""
        self._ports["PLAINTEXT"] = free_port()
        self.address = self.addresses["PLAINTEXT"] = f"{self.machine.address}:{self._ports['PLAINTEXT']}"

    def add_class(self, source: Path) -> None:
        """Compiles a plugin for the broker."""
        subprocess.run([program("javac"), "-cp", f"{kafka_jars()}/*", "-d", self.folder, source], check=True)

    def _prepare(self) -> list[str]:
        listeners = [f"{name}://{self.host.bind_address}:{port}" for name, port in self._ports.items()]
        settings = ONE_SMALL_NODE | {
            "log.dirs": self.folder / "data",
            "controller.quorum.voters": f"1@{self.controller}",
            "listeners": ",".join([*listeners, f"CONTROLLER://{self.controller}"]),
            "advertised.listeners": ",".join(f"{name}://{at}" for name, at in self.addresses.items()),
            "listener.security.protocol.map": ",".join(
                ["CONTROLLER:PLAINTEXT", *(f"{name}:{name}" for name in self._ports)]
            ),
        }
        file = self.folder / "server.properties"
        file.write_text("".join(f"{key}={value}\n" for key, value in (settings | self.settings).items()))
        if not (self.folder / "data" / "meta.properties").exists():
            self.host.start(
                self._java("kafka.tools.StorageTool", "format", "-t", CLUSTER_ID, "-c", str(file))
            )
            self._await_exit()
        return self._java("kafka.Kafka", str(file))

    def _java(self, *arguments: str) -> list[str]:
        jars = "/opt/kafka/libs" if isinstance(self.host, Container) else kafka_jars()
        return [
            "java",
            *self._jvm,
            "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
            "-Dorg.slf4j.simpleLogger.showDateTime=true",
            "-Dorg.slf4j.simpleLogger.dateTimeFormat=HH:mm:ss.SSS",
            "-cp",
            f"{jars}/*:{self.folder}",
            *arguments,
        ]

    def _answers(self) -> bool:
        try:
            socket.create_connection((self.machine.address, self._ports["PLAINTEXT"]), timeout=1).close()
            admin = AdminClient({"bootstrap.servers": self.address, "log_level": 0})
            return bool(admin.list_topics(timeout=1).brokers)
        except (OSError, KafkaException):
            return False
