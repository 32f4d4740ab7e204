"""Three Kafka nodes, each both broker and controller, and a Redis primary with a replica and Sentinels."""

import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Self

import redis

from tests.services.hosts import LOOPBACK, Machine
from tests.services.kafka import Kafka
from tests.services.redis import Redis
from tests.services.server import TIMEOUT_SECONDS, Server

_REPLICATED = {
    "offsets.topic.num.partitions": 3,
    "offsets.topic.replication.factor": 3,
    "transaction.state.log.num.partitions": 3,
    "transaction.state.log.replication.factor": 3,
    "transaction.state.log.min.isr": 2,
    # Kafka's own defaults, which decide how soon a hung broker is replaced.
    "broker.session.timeout.ms": 9000,
    "broker.heartbeat.interval.ms": 2000,
}


class _Together:
    """Servers that reach each other on loopback, so they are always local processes."""

    servers: list[Server]

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            for server in self.servers:
                stack.callback(server.close)
            self.start()
            self._closing = stack.pop_all()
        return self

    def start(self) -> None:
        with ThreadPoolExecutor(len(self.servers)) as pool:
            list(pool.map(lambda server: server.start(), self.servers))

    def kill(self) -> None:
        for server in self.servers:
            server.kill()

    def __exit__(self, *_: object) -> None:
        self._closing.close()


class KafkaCluster(_Together):
    """Three brokers, by id in `nodes`, each on a `new_machine`. The default replication factor is 1."""

    def __init__(
        self,
        settings: Mapping[str, object] | None = None,
        new_machine: Callable[[], Machine] = lambda: LOOPBACK,
    ) -> None:
        self.nodes = {number: Kafka(local=True, machine=new_machine()) for number in (1, 2, 3)}
        self.servers = list(self.nodes.values())
        self.address = ",".join(node.address for node in self.servers)
        voters = ",".join(f"{number}@{node.controller}" for number, node in self.nodes.items())
        for number, node in self.nodes.items():
            node.settings = {
                **_REPLICATED,
                "node.id": number,
                "controller.quorum.voters": voters,
                **(settings or {}),
            }


class _SelfConfiguring(Redis):
    """Runs from a file, in which it keeps its role across restarts."""

    def _lines(self) -> list[str]:
        return [f"{key} {value if value != '' else repr('')}" for key, value in self._configuration().items()]

    def _prepare(self) -> list[str]:
        if not (file := self.folder / "redis.conf").exists():
            file.write_text("".join(f"{line}\n" for line in self._lines()))
        return ["redis-server", str(file)]

    def client(self) -> redis.Redis:
        password = self.settings["requirepass"]
        return redis.Redis(self.machine.address, self.port, password=password, socket_timeout=5)


class Sentinel(_SelfConfiguring):
    def __init__(self, primary: Redis, password: str, machine: Machine) -> None:
        super().__init__({"requirepass": password}, local=True, machine=machine)
        self._primary = primary

    def _lines(self) -> list[str]:
        return [
            f"bind {self.machine.address}",
            f"port {self.port}",
            f"dir {self.folder}",
            f"requirepass {self.settings['requirepass']}",
            f"sentinel monitor state {self._primary.machine.address} {self._primary.port} 2",
            f"sentinel auth-pass state {self._primary.settings['requirepass']}",
            "sentinel down-after-milliseconds state 2000",
            "sentinel failover-timeout state 5000",
        ]

    def _prepare(self) -> list[str]:
        return [*super()._prepare(), "--sentinel"]


class RedisUnderSentinel(_Together):
    """`new_machine` gives each server its machine."""

    PASSWORD, SENTINEL_PASSWORD = "for-redis", "for-sentinel"

    def __init__(self, new_machine: Callable[[], Machine] = lambda: LOOPBACK) -> None:
        settings = {"requirepass": self.PASSWORD, "masterauth": self.PASSWORD, "repl-diskless-sync-delay": 0}
        self.nodes = first, second = [
            _SelfConfiguring(settings, local=True, machine=new_machine()) for _ in range(2)
        ]
        second.settings["replicaof"] = f"{first.machine.address} {first.port}"
        self.sentinels = [Sentinel(first, self.SENTINEL_PASSWORD, new_machine()) for _ in range(3)]
        self.servers = [*self.nodes, *self.sentinels]
        addresses = ",".join(f"{it.machine.address}:{it.port}" for it in self.sentinels)
        self.url = f"redis+sentinel://:{self.PASSWORD}@{addresses}/state/0"
        self._clients = [sentinel.client() for sentinel in self.sentinels]

    def hurry(self) -> None:
        """The Sentinels look around every second, not every ten, so a failover is sooner tidied up."""
        for client in self._clients:
            client.execute_command("SENTINEL", "DEBUG", "info-period", 1000, "publish-period", 500)

    def has_replica(self) -> bool:
        """Whether every Sentinel sees one that it could promote."""
        replicas = [client.sentinel_slaves("state") for client in self._clients]
        return all(
            any(it["flags"] == "slave" and it.get("master-link-status") == "ok" for it in seen)
            for seen in replicas
        )

    def primary(self) -> Redis:
        """Waits until the Sentinels agree on one, and could replace it."""
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while True:
            views = [client.sentinel_master("state") for client in self._clients]
            if len({view["port"] for view in views}) == 1 and all(
                view["num-slaves"] and view["num-other-sentinels"] == 2 and not view["is_sdown"]
                for view in views
            ):
                return next(node for node in self.nodes if node.port == views[0]["port"])
            assert time.monotonic() < deadline, views
            time.sleep(0.1)

    def replica(self) -> Redis:
        primary = self.primary()
        return next(node for node in self.nodes if node is not primary)
