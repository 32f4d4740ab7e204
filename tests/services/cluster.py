"""Three Kafka nodes, each both broker and controller, and a Redis primary with a replica and Sentinels."""

import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Self

import redis

from tests.services.kafka import Kafka
from tests.services.redis import Redis
from tests.services.server import PATIENCE_SECONDS, Server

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
            with ThreadPoolExecutor(len(self.servers)) as pool:
                list(pool.map(lambda server: server.start(), self.servers))
            self._closing = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()


class KafkaCluster(_Together):
    """Its default replication factor is Kafka's, 1. `nodes` are by id."""

    def __init__(self, settings: Mapping[str, object] | None = None) -> None:
        self.nodes = {number: Kafka(local=True) for number in (1, 2, 3)}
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


class Sentinel(Redis):
    def __init__(self, primary: Redis, password: str) -> None:
        super().__init__(local=True)
        self._lines = [
            f"bind 127.0.0.1\nport {self.port}\ndir {self.folder}\nrequirepass {password}",
            f"sentinel monitor state 127.0.0.1 {primary.port} 2",
            f"sentinel auth-pass state {primary.settings['requirepass']}",
            "sentinel down-after-milliseconds state 2000\nsentinel failover-timeout state 5000\n",
        ]

    def _prepare(self) -> list[str]:
        if not (file := self.folder / "sentinel.conf").exists():
            file.write_text("\n".join(self._lines))
        return ["redis-server", str(file), "--sentinel"]


class RedisUnderSentinel(_Together):
    PASSWORD, SENTINEL_PASSWORD = "for-redis", "for-sentinel"

    def __init__(self) -> None:
        settings = {"requirepass": self.PASSWORD, "masterauth": self.PASSWORD, "repl-diskless-sync-delay": 0}
        self.nodes = [Redis(settings, local=True) for _ in range(2)]
        self.nodes[1].settings["replicaof"] = f"127.0.0.1 {self.nodes[0].port}"
        self.sentinels = [Sentinel(self.nodes[0], self.SENTINEL_PASSWORD) for _ in range(3)]
        self.servers = [*self.nodes, *self.sentinels]
        addresses = ",".join(f"127.0.0.1:{sentinel.port}" for sentinel in self.sentinels)
        self.url = f"redis+sentinel://:{self.PASSWORD}@{addresses}/state/0"

    def _clients(self) -> list[redis.Redis]:
        return [redis.Redis("127.0.0.1", it.port, password=self.SENTINEL_PASSWORD) for it in self.sentinels]

    def has_replica(self) -> bool:
        """Whether every Sentinel sees one that it could promote."""
        replicas = [client.sentinel_slaves("state") for client in self._clients()]
        return all(
            any(it["flags"] == "slave" and it.get("master-link-status") == "ok" for it in seen)
            for seen in replicas
        )

    def primary(self) -> Redis:
        """Waits until the Sentinels agree on one, and could replace it."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            views = [client.sentinel_master("state") for client in self._clients()]
            if len({view["port"] for view in views}) == 1 and all(
                view["num-slaves"] and view["num-other-sentinels"] == 2 and not view["is_sdown"]
                for view in views
            ):
                return next(node for node in self.nodes if node.port == views[0]["port"])
            assert time.monotonic() < deadline, views
            time.sleep(0.1)
