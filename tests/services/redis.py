"""One Redis server, append-only and without eviction, as the worker wants it."""

import os
from collections.abc import Mapping

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from tests.services.hosts import LOOPBACK, Machine
from tests.services.server import Server, free_port

IMAGE = "redis:7.4-bookworm"


class Redis(Server):
    """`url` is its plain port, and its data is in `folder / "data"`.

    `settings` are further redis.conf settings, read at each start. With `tls` it also listens on
    `tls_port`, and `settings` must name its certificate.
    """

    def __init__(
        self,
        settings: Mapping[str, object] | None = None,
        *,
        port: int | None = None,
        tls: bool = False,
        local: bool = False,
        machine: Machine = LOOPBACK,
    ) -> None:
        self.settings = dict(settings or {})
        self.port = port or free_port()
        self.tls_port = free_port() if tls else 0
        self.url = f"redis://{machine.address}:{self.port}/0"
        ports = [self.port, self.tls_port] if tls else [self.port]
        super().__init__(os.environ.get("REDIS_IMAGE") or IMAGE, ports, local=local, machine=machine)

    def _configuration(self) -> dict[str, object]:
        data = self.folder / "data"
        data.mkdir(exist_ok=True)
        settings = {
            "bind": self.host.bind_address,
            "port": self.port,
            "protected-mode": "no",  # to Redis in a container, this machine's loopback is another host
            "dir": data,
            "save": "",
            "appendonly": "yes",
            "maxmemory-policy": "noeviction",
        } | ({"tls-port": self.tls_port} if self.tls_port else {})
        return settings | self.settings

    def _prepare(self) -> list[str]:
        options = (
            (f"--{key}", *(str(value).split() if key == "replicaof" else [str(value)]))
            for key, value in self._configuration().items()
        )
        return ["redis-server", *(word for option in options for word in option)]

    def _answers(self) -> bool:
        try:
            with redis.Redis.from_url(self.url, socket_timeout=1, retry=Retry(NoBackoff(), 0)) as client:
                return bool(client.ping())
        except redis.AuthenticationError:
            return True
        except (redis.ConnectionError, redis.TimeoutError):
            return False
