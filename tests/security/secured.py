"""A Kafka and a Redis that ask for passwords and speak TLS, and the settings that get in.

A Kafka client that starts at one listener is only ever told that listener's address. So whatever works
through a secured listener proves that each client involved was given the credentials.
"""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

import trustme
from confluent_kafka.admin import (
    AdminClient,
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)
from cryptography.hazmat.primitives import serialization

from tests.services.kafka import Kafka
from tests.services.redis import Redis

#: Part of every password, right or wrong, and spelt the same however a password is escaped.
SECRET = "hunter2"
#: Each has characters that mean something in a URL, a SCRAM message or a settings file.
KAFKA_PASSWORD = f"k {SECRET}=,@:/%41#"
REDIS_PASSWORD = f"r {SECRET}=,@:/%41#"
WRONG_PASSWORD = f"not-{SECRET}"
USER = "buyer"
SCOPE = "leasing"
#: The broker's own validator checks a token's subject, lifetime and scope, and needs no signature.
_TOKEN_RULES = f'unsecuredLoginStringClaim_sub="broker" unsecuredValidatorRequiredScope="{SCOPE}"'


class Certificates:
    """PEM files from a new authority. Both `chain` and `key` are for 127.0.0.1, as server or as client."""

    def __init__(self, folder: Path) -> None:
        authority = trustme.CA()
        issued = authority.issue_cert("127.0.0.1")
        key = serialization.load_pem_private_key(issued.private_key_pem.bytes(), None).private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        chain = b"".join(certificate.bytes() for certificate in issued.cert_chain_pems)
        self.authority = _write(folder / "authority.pem", authority.cert_pem.bytes())
        self.key, self.chain = _write(folder / "key.pem", key), _write(folder / "chain.pem", chain)
        self.key_and_chain = _write(folder / "key-and-chain.pem", key + chain)


def _write(file: Path, content: bytes) -> str:
    file.write_bytes(content)
    return str(file)


class Secured:
    """Every method returns environment variables for a command."""

    def __init__(self) -> None:
        self.kafka = Kafka(protocols=["SASL_PLAINTEXT", "SASL_SSL", "SSL"])
        self.redis = Redis(tls=True)
        self.kafka_files, self.redis_files = Certificates(self.kafka.folder), Certificates(self.redis.folder)
        self.kafka.settings = _kafka_settings(self.kafka_files)
        self.redis.settings = {
            "requirepass": REDIS_PASSWORD,
            "tls-cert-file": self.redis_files.chain,
            "tls-key-file": self.redis_files.key,
            "tls-auth-clients": "no",
        }
        self.admin = AdminClient({"bootstrap.servers": self.kafka.address, "log_level": 0})

    def sasl(self, mechanism: str, *, tls: bool = True, password: str = KAFKA_PASSWORD) -> dict[str, str]:
        return {
            "LEASESTREAM_KAFKA": self.kafka.addresses["SASL_SSL" if tls else "SASL_PLAINTEXT"],
            "LEASESTREAM_KAFKA_SASL_MECHANISM": mechanism,
            "LEASESTREAM_KAFKA_USERNAME": USER,
            "LEASESTREAM_KAFKA_PASSWORD": password,
        } | ({"LEASESTREAM_KAFKA_CA_FILE": self.kafka_files.authority} if tls else {})

    def oauth(self, **settings: str) -> dict[str, str]:
        own = {"": self.kafka.addresses["SASL_SSL"], "_ca_file": self.kafka_files.authority}
        own |= {f"_{name}": value for name, value in settings.items()}
        return {
            f"LEASESTREAM_KAFKA{name.upper()}": value for name, value in own.items()
        } | self.redis_by_url()

    def client_certificate(self) -> dict[str, str]:
        return {
            "LEASESTREAM_KAFKA": self.kafka.addresses["SSL"],
            "LEASESTREAM_KAFKA_CA_FILE": self.kafka_files.authority,
            "LEASESTREAM_KAFKA_CERT_FILE": self.kafka_files.chain,
            "LEASESTREAM_KAFKA_KEY_FILE": self.kafka_files.key,
        }

    def redis_over_tls(self, password: str = REDIS_PASSWORD) -> dict[str, str]:
        return {
            "LEASESTREAM_REDIS": f"rediss://127.0.0.1:{self.redis.tls_port}/0",
            "LEASESTREAM_REDIS_PASSWORD": password,
            "LEASESTREAM_REDIS_CA_FILE": self.redis_files.authority,
        }

    def redis_by_url(self, password: str = REDIS_PASSWORD) -> dict[str, str]:
        return {
            "LEASESTREAM_REDIS": f"redis://default:{quote(password, safe='')}@127.0.0.1:{self.redis.port}/0"
        }

    def everything(self) -> dict[str, str]:
        return self.sasl("SCRAM-SHA-512") | self.redis_over_tls()


def _kafka_settings(files: Certificates) -> dict[str, str]:
    modules = "org.apache.kafka.common.security"
    settings = {
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": files.key_and_chain,
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": files.authority,
        "listener.name.ssl.ssl.client.auth": "required",
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "allow.everyone.if.no.acl.found": "true",
        "super.users": "User:ANONYMOUS",
    }
    for listener in ("sasl_plaintext", "sasl_ssl"):
        for mechanism, module in (
            ("plain", f'plain.PlainLoginModule required user_{USER}="{KAFKA_PASSWORD}"'),
            ("scram-sha-256", "scram.ScramLoginModule required"),
            ("scram-sha-512", "scram.ScramLoginModule required"),
            ("oauthbearer", f"oauthbearer.OAuthBearerLoginModule required {_TOKEN_RULES}"),
        ):
            settings[f"listener.name.{listener}.{mechanism}.sasl.jaas.config"] = f"{modules}.{module};"
        # A connection is closed once its token has expired.
        settings[f"listener.name.{listener}.oauthbearer.connections.max.reauth.ms"] = "3600000"
    return settings


@contextlib.contextmanager
def secured_servers() -> Iterator[Secured]:
    secured = Secured()
    with secured.redis, secured.kafka:
        for mechanism in (ScramMechanism.SCRAM_SHA_256, ScramMechanism.SCRAM_SHA_512):
            user = UserScramCredentialUpsertion(
                USER, ScramCredentialInfo(mechanism, 4096), KAFKA_PASSWORD.encode()
            )
            secured.admin.alter_user_scram_credentials([user])[USER].result()
        yield secured
