"""How to reach Kafka and Redis, and what a worker is to do there. Checked when built."""

import re
import ssl
from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from leasestream.model.catalog import Catalog
from leasestream.model.errors import UsageError

SASL_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")
DEFAULT_PARTITIONS = 4
_MAX_TOPIC_LENGTH = 240  # Kafka allows 249, and the catalog archive adds a suffix.


@dataclass(frozen=True)
class KafkaAccess:
    """One source for the settings of both client libraries, so that no client goes without them."""

    address: str
    tls: bool = False
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    sasl_mechanism: str | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for server in self.servers:
            match = re.fullmatch(r"(?:[\w.-]+|\[[0-9a-fA-F:]+\]):([0-9]{1,5})", server)
            if not match or int(match[1]) > 65535:
                raise UsageError("--kafka takes HOST:PORT, or several with commas between, and no scheme")
        if (self.sasl_mechanism or self.username or self.password) and not (self.username and self.password):
            raise UsageError("SASL needs both --kafka-username and --kafka-password")
        if (self.cert_file is None) != (self.key_file is None):
            raise UsageError("give both --kafka-cert-file and --kafka-key-file, or neither")
        self._ssl_context()

    @property
    def servers(self) -> list[str]:
        return [server.strip() for server in self.address.split(",")]

    @property
    def protocol(self) -> str:
        transport = "SSL" if self.tls or self.ca_file or self.cert_file else "PLAINTEXT"
        return f"SASL_{transport}" if self.username else transport

    def for_librdkafka(self) -> dict[str, Any]:
        settings = {
            "bootstrap.servers": ",".join(self.servers),
            "client.id": "leasestream",
            "security.protocol": self.protocol,
            "ssl.ca.location": self.ca_file and str(self.ca_file),
            "ssl.certificate.location": self.cert_file and str(self.cert_file),
            "ssl.key.location": self.key_file and str(self.key_file),
            "sasl.mechanism": self.username and (self.sasl_mechanism or "PLAIN"),
            "sasl.username": self.username,
            "sasl.password": self.password,
            "socket.nagle.disable": True,
            "reconnect.backoff.max.ms": 1000,
            # Bootstrapping anew when every broker is down strands the requests in hand, for ever.
            "metadata.recovery.strategy": "none",
            # Failures reach us as exceptions, and are reported in our own words.
            "log_level": 0,
        }
        return {name: value for name, value in settings.items() if value is not None and value != ""}

    def for_aiokafka(self) -> dict[str, Any]:
        return {
            "bootstrap_servers": self.servers,
            "client_id": "leasestream",
            "security_protocol": self.protocol,
            "ssl_context": self._ssl_context(),
            "sasl_mechanism": self.sasl_mechanism or "PLAIN",
            "sasl_plain_username": self.username,
            "sasl_plain_password": self.password,
        }

    def _ssl_context(self) -> ssl.SSLContext | None:
        if not self.protocol.endswith("SSL"):
            return None
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
            if self.cert_file:
                context.load_cert_chain(self.cert_file, self.key_file, password="")
        except OSError as error:
            raise UsageError(f"Kafka's TLS files must be PEM, and the key unencrypted: {error}") from None
        return context


@dataclass(frozen=True)
class RedisAccess:
    url: str = field(repr=False)
    password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None

    def __post_init__(self) -> None:
        try:
            parts = urlsplit(self.url)
            valid = parts.scheme in ("redis", "rediss") and parts.hostname and parts.port != 0
            valid = valid and re.fullmatch(r"/?[0-9]*", parts.path) and not parts.fragment
        except ValueError:
            valid = False
        if not valid:  # The URL may hold a password, so it is not repeated.
            raise UsageError(
                "--redis takes redis://[USER:PASSWORD@]HOST:PORT/DB, or rediss:// for TLS; "
                "give a password with special characters as --redis-password"
            )
        if self.ca_file and parts.scheme != "rediss":
            raise UsageError("--redis-ca-file needs a URL that starts with rediss://")

    @property
    def address(self) -> str:
        """The server, without the secrets that the URL may hold."""
        parts = urlsplit(self.url)
        return f"{parts.hostname}:{parts.port or 6379}"


def check_topic_name(name: str) -> None:
    if not re.fullmatch(rf"[A-Za-z0-9._-]{{1,{_MAX_TOPIC_LENGTH}}}", name) or name in (".", ".."):
        raise UsageError(
            f"{name!r} cannot name a topic; use up to {_MAX_TOPIC_LENGTH} letters, digits, '.', '_' and '-'"
        )


@dataclass(frozen=True)
class Topics:
    input: str
    output: str
    dead_letters: str

    def __post_init__(self) -> None:
        for name in astuple(self):
            check_topic_name(name)
        if len({*astuple(self), self.catalogs}) < 4:
            raise UsageError(
                "the input, output and dead-letter topics must differ from each other and from "
                f"{self.catalogs}"
            )

    @property
    def catalogs(self) -> str:
        return f"{self.input}.catalogs"


@dataclass(frozen=True)
class WorkerSettings:
    kafka: KafkaAccess
    redis: RedisAccess
    group: str
    topics: Topics
    catalog: Catalog
    policy: str
    seed: int
    wall_clock: bool
    partitions: int = DEFAULT_PARTITIONS
    session_timeout: int = 6
    #: None is loopback, on the usual port if that is free.
    http: tuple[str, int] | None = None
