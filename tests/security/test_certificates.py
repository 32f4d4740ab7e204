"""Every TLS client accepts a certificate with no Authority Key Identifier, as Python 3.13 would not."""

import socket
import ssl
import threading
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from leasestream.stream.errors import ServiceError
from leasestream.stream.kafka.access import KafkaAccess
from leasestream.stream.kafka.oauth import request_token
from leasestream.stream.state.redis_access import RedisAccess
from tests.security.issuer import Issuer
from tests.security.secured import KAFKA_PASSWORD, SCOPE, USER
from tests.services.redis import Redis


def write_bare_certificates(folder: Path) -> tuple[Path, Path]:
    """An authority's certificate, and one file with the key and certificate that it issued to 127.0.0.1."""
    now, pem = datetime.now(UTC), serialization.Encoding.PEM
    keys = {name: ec.generate_private_key(ec.SECP256R1()) for name in ("authority", "server")}

    def issue(name: str, extension: x509.ExtensionType) -> bytes:
        issuer, subject = (x509.Name.from_rfc4514_string(f"CN={it}") for it in ("authority", name))
        dates = now - timedelta(days=1), now + timedelta(days=1)
        builder = x509.CertificateBuilder(
            issuer, subject, keys[name].public_key(), x509.random_serial_number(), *dates
        )
        builder = builder.add_extension(extension, critical=False)
        return builder.sign(keys["authority"], hashes.SHA256()).public_bytes(pem)

    authority, server = folder / "authority.pem", folder / "server.pem"
    authority.write_bytes(issue("authority", x509.BasicConstraints(ca=True, path_length=None)))
    key = keys["server"].private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    address = x509.IPAddress(ip_address("127.0.0.1"))
    server.write_bytes(key + issue("server", x509.SubjectAlternativeName([address])))
    return authority, server


@pytest.fixture(autouse=True)
def strict_by_default(monkeypatch: pytest.MonkeyPatch) -> None:
    """Gives an older Python the default of 3.13."""
    create = ssl.create_default_context

    def create_strict(*arguments, **named) -> ssl.SSLContext:
        context = create(*arguments, **named)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", create_strict)
    monkeypatch.setattr(ssl, "_create_default_https_context", create_strict)


def test_the_contexts_for_redis_and_kafka_accept_it_and_still_check_the_name() -> None:
    server = Redis(tls=True)
    authority, files = write_bare_certificates(server.folder)
    server.settings = {"tls-cert-file": files, "tls-key-file": files, "tls-auth-clients": "no"}
    address = "127.0.0.1", server.tls_port

    def shake_hands(context: ssl.SSLContext, name: str) -> str | None:
        with (
            socket.create_connection(address) as plain,
            context.wrap_socket(plain, server_hostname=name) as tls,
        ):
            return tls.version()

    with server:
        with pytest.raises(ssl.SSLCertVerificationError, match="Authority Key Identifier"):
            shake_hands(ssl.create_default_context(cafile=authority), "127.0.0.1")
        with RedisAccess(f"rediss://127.0.0.1:{server.tls_port}/0", ca_file=authority).client() as client:
            assert client.ping()
        for_kafka = KafkaAccess("127.0.0.1:1", ca_file=authority).for_aiokafka()["ssl_context"]
        assert shake_hands(for_kafka, "127.0.0.1")
        with pytest.raises(ssl.SSLCertVerificationError, match="mismatch"):
            shake_hands(for_kafka, "localhost")


def test_an_oauth_issuer_may_have_one_if_its_authority_is_trusted(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    authority, files = write_bare_certificates(tmp_path)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(files)
    with Issuer(3600) as issuer:
        issuer.socket = context.wrap_socket(issuer.socket, server_side=True)
        threading.Thread(target=issuer.serve_forever, args=[0.05], daemon=True).start()
        request = issuer.url.replace("http:", "https:"), USER, KAFKA_PASSWORD, SCOPE
        try:
            with pytest.raises(ServiceError, match="CERTIFICATE_VERIFY_FAILED"):
                request_token(*request)
            monkeypatch.setenv("SSL_CERT_FILE", str(authority))
            assert [request_token(*request).text] == issuer.issued
        finally:
            issuer.shutdown()
