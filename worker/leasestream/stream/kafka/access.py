"""How to reach Kafka. One source for the settings of both client libraries, so that none goes without."""

import re
import ssl
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from leasestream.model.errors import UsageError
from leasestream.stream.kafka.client_options import (
    CIPHERS,
    EXTENSIONS,
    HOSTNAME_CHECK,
    KEY_PASSWORD,
    ClientOptions,
)
from leasestream.stream.kafka.compression import DEFAULT_CODEC
from leasestream.stream.tls import client_context

if TYPE_CHECKING:
    from leasestream.stream.kafka.oauth import Tokens

SASL_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER")
#: Seconds after which a broker that says nothing is taken to be hung, and another is tried.
BROKER_TIMEOUT = 10.0
#: How soon a new leader, or an added partition, is noticed.
_METADATA_AGE_MS = 5000


@dataclass(frozen=True)
class KafkaAccess:
    address: str
    tls: bool = False
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    sasl_mechanism: str | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    oauth_token_url: str | None = None
    oauth_token_file: Path | None = None
    oauth_scope: str | None = None
    compression: str = DEFAULT_CODEC
    options: ClientOptions = field(default_factory=ClientOptions, repr=False)

    def __post_init__(self) -> None:
        for server in self.servers:
            match = re.fullmatch(r"(?:[\w.-]+|\[[0-9a-fA-F:]+\]):([0-9]{1,5})", server)
            if not match or int(match[1]) > 65535:
                raise UsageError("--kafka takes HOST:PORT, or several with commas between, and no scheme")
        self._check_sasl()
        if (self.cert_file is None) != (self.key_file is None):
            raise UsageError("give both --kafka-cert-file and --kafka-key-file, or neither")
        _ = self._ssl_context

    def _check_sasl(self) -> None:
        sources = bool(self.oauth_token_url) + bool(self.oauth_token_file)
        if sources != (self.mechanism == "OAUTHBEARER"):
            raise UsageError(
                "OAUTHBEARER, and no other mechanism, takes one of --kafka-oauth-token-url and "
                "--kafka-oauth-token-file"
            )
        if self.oauth_token_url and not re.match(r"https?://[^/]", self.oauth_token_url):
            raise UsageError("--kafka-oauth-token-url must start with https:// or http://")
        if self.mechanism and not self.oauth_token_file and not (self.username and self.password):
            raise UsageError("SASL needs both --kafka-username and --kafka-password")

    @property
    def servers(self) -> list[str]:
        return [server.strip() for server in self.address.split(",")]

    @property
    def mechanism(self) -> str | None:
        if self.oauth_token_url or self.oauth_token_file:
            return self.sasl_mechanism or "OAUTHBEARER"
        return self.sasl_mechanism or ("PLAIN" if self.username or self.password else None)

    @property
    def protocol(self) -> str:
        transport = "SSL" if self.tls or self.ca_file or self.cert_file else "PLAINTEXT"
        return f"SASL_{transport}" if self.mechanism else transport

    @cached_property
    def tokens(self) -> "Tokens | None":
        if self.mechanism != "OAUTHBEARER":
            return None
        from leasestream.stream.kafka.oauth import Tokens, read_token, request_token

        extensions = dict(re.findall(r"(\w+)=([^,]*)", self.options.given.get(EXTENSIONS, "")))
        if self.oauth_token_file:
            return Tokens(partial(read_token, self.oauth_token_file), extensions)
        url, client, secret = str(self.oauth_token_url), str(self.username), str(self.password)
        return Tokens(partial(request_token, url, client, secret, self.oauth_scope), extensions)

    def for_librdkafka(self, **own: Any) -> dict[str, Any]:
        """Builds a librdkafka client's settings. `own` has _ for each dot, and the user's options win."""
        settings = {
            "bootstrap.servers": ",".join(self.servers),
            "client.id": "leasestream",
            "security.protocol": self.protocol,
            "ssl.ca.location": self.ca_file and str(self.ca_file),
            "ssl.certificate.location": self.cert_file and str(self.cert_file),
            "ssl.key.location": self.key_file and str(self.key_file),
            "sasl.mechanism": self.mechanism,
            "sasl.username": None if self.tokens else self.username,
            "sasl.password": None if self.tokens else self.password,
            "oauth_cb": self.tokens and self.tokens.for_librdkafka,
            "allow.auto.create.topics": False,
            "socket.nagle.disable": True,
            "socket.timeout.ms": int(BROKER_TIMEOUT * 1000),
            "topic.metadata.refresh.interval.ms": _METADATA_AGE_MS,
            "reconnect.backoff.max.ms": 1000,
            # Bootstrapping anew strands the requests in hand, for ever. A failed client is replaced instead.
            "metadata.recovery.strategy": "none",
            # Failures reach us as exceptions, and are reported in our own words.
            "log_level": 0,
        }
        settings |= {name.replace("_", "."): value for name, value in own.items()}
        usual = {name: value for name, value in settings.items() if value is not None and value != ""}
        return usual | self.options.for_librdkafka

    def for_aiokafka(self, **own: Any) -> dict[str, Any]:
        settings = {
            "bootstrap_servers": self.servers,
            "client_id": "leasestream",
            "security_protocol": self.protocol,
            "ssl_context": self._ssl_context,
            "sasl_mechanism": self.mechanism or "PLAIN",
            "sasl_plain_username": self.username,
            "sasl_plain_password": self.password,
            "sasl_oauth_token_provider": self.tokens,
            "request_timeout_ms": int(BROKER_TIMEOUT * 1000),
            "metadata_max_age_ms": _METADATA_AGE_MS,
            "enable_auto_commit": False,
        }
        return settings | own | self.options.for_aiokafka

    @cached_property
    def _ssl_context(self) -> ssl.SSLContext | None:
        if not self.protocol.endswith("SSL"):
            return None
        options = self.options.given
        try:
            context = client_context(self.ca_file)
            context.check_hostname = options.get(HOSTNAME_CHECK) != "none"
            if CIPHERS in options:
                context.set_ciphers(options[CIPHERS])
            if self.cert_file:
                context.load_cert_chain(self.cert_file, self.key_file, options.get(KEY_PASSWORD, ""))
        except OSError as error:
            raise UsageError(
                "Kafka's TLS files must be PEM, and an encrypted key needs --kafka-option "
                f"{KEY_PASSWORD}=...: {error}"
            ) from None
        return context
