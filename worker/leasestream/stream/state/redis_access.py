"""How to reach Redis: one server, or whichever primary its Sentinels name."""

import inspect
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from leasestream.model.errors import UsageError
from leasestream.stream.tls import SKIPPED_CHECK

_SERVER = r"(?:[\w.-]+|\[[0-9a-fA-F:]+\])(?::[0-9]{1,5})?"
_SENTINEL_URL = re.compile(
    rf"rediss?\+sentinel://(?:(?P<user>[^:@/]*):(?P<password>[^@/]*)@)?(?P<servers>{_SERVER}(?:,{_SERVER})*)"
    r"/(?P<name>[^/?#]+)(?:/(?P<db>[0-9]*))?"
)
_SENTINEL_PORT, _SENTINEL_TIMEOUT = 26379, 2


@dataclass(frozen=True)
class RedisAccess:
    url: str = field(repr=False)
    password: str | None = field(default=None, repr=False)
    sentinel_password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None

    def __post_init__(self) -> None:
        if not (self._sentinels or self._is_one_server()):  # The URL may hold a password: never repeat it.
            raise UsageError(
                "--redis takes redis://[USER:PASSWORD@]HOST:PORT/DB, or "
                "redis+sentinel://[USER:PASSWORD@]HOST:PORT,HOST:PORT/NAME/DB, with rediss for TLS; give a "
                "password with special characters as --redis-password"
            )
        if self.ca_file and not self.url.lower().startswith("rediss"):
            raise UsageError("--redis-ca-file needs a URL that starts with rediss")
        if self.sentinel_password and not self._sentinels:
            raise UsageError("--redis-sentinel-password needs a URL that starts with redis+sentinel://")

    @property
    def _sentinels(self) -> re.Match[str] | None:
        return _SENTINEL_URL.fullmatch(self.url)

    def _is_one_server(self) -> bool:
        try:
            parts = urlsplit(self.url)
            valid = parts.scheme in ("redis", "rediss") and parts.hostname and parts.port != 0
        except ValueError:
            return False
        return bool(valid and re.fullmatch(r"/?[0-9]*", parts.path) and not parts.fragment)

    @property
    def address(self) -> str:
        """The servers, without the secrets that the URL may hold."""
        if url := self._sentinels:
            return f"{url['servers']}/{url['name']}"
        parts = urlsplit(self.url)
        return f"{parts.hostname}:{parts.port or 6379}"

    def client(self) -> Any:
        """Makes a Redis client that never retries, since a failed call may have been carried out."""
        import redis
        from redis.backoff import NoBackoff
        from redis.retry import Retry

        from leasestream.stream.state.redis_connections import make_renewable

        common: dict[str, Any] = {"retry": Retry(NoBackoff(), 0)}
        common |= {"ssl_ca_certs": str(self.ca_file)} if self.ca_file else {}
        if self.url.lower().startswith("rediss"):
            common["ssl_check_hostname"] = True  # Before redis-py 6, a certificate for any name would do.
            if "ssl_exclude_verify_flags" in inspect.signature(redis.SSLConnection).parameters:
                common["ssl_exclude_verify_flags"] = [SKIPPED_CHECK]
        primary = {"socket_connect_timeout": 5, "socket_timeout": 20, "max_connections": 10_000}
        if not (url := self._sentinels):
            return make_renewable(redis.Redis.from_url(self.url, password=self.password, **common, **primary))
        common |= {"ssl": True} if self.url.startswith("rediss") else {}
        servers = (urlsplit(f"//{server}") for server in url["servers"].split(","))
        sentinels: Any = redis.Sentinel(
            [(str(server.hostname), server.port or _SENTINEL_PORT) for server in servers],
            sentinel_kwargs=common
            | {"password": self.sentinel_password, "socket_timeout": _SENTINEL_TIMEOUT},
        )
        client = sentinels.master_for(
            unquote(url["name"]),
            db=int(url["db"] or 0),
            username=unquote(url["user"] or "") or None,
            password=unquote(url["password"] or "") or self.password,
            **common,
            **primary,
        )
        return make_renewable(client)
