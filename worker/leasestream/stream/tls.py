"""How Python's TLS clients check a server's certificate."""

import ssl
from pathlib import Path

#: Python 3.13 turns this check on. It refuses a certificate with no Authority Key Identifier or key usage,
#: as private authorities issue them and as librdkafka accepts them. Chain, dates and name are still checked.
SKIPPED_CHECK = ssl.VERIFY_X509_STRICT


def client_context(ca_file: Path | None = None) -> ssl.SSLContext:
    """A context that trusts `ca_file`, or else the system's authorities."""
    context = ssl.create_default_context(cafile=ca_file)
    context.verify_flags &= ~SKIPPED_CHECK
    return context
