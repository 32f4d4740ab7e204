"""Sets a client's quotas on a Kafka broker. Neither Python client has the request."""

import socket
import struct

_ALTER_CLIENT_QUOTAS = 49


def _text(text: str) -> bytes:
    return struct.pack(">h", len(text)) + text.encode()


def set_quotas(address: str, client_id: str, **rates: float) -> None:
    """`rates` are Kafka's, such as producer_byte_rate. They come into force a moment later."""
    header = struct.pack(">hhi", _ALTER_CLIENT_QUOTAS, 0, 1) + _text("tests")
    entity = struct.pack(">i", 1) + _text("client-id") + _text(client_id)
    changes = b"".join(_text(name) + struct.pack(">d?", rate, False) for name, rate in rates.items())
    request = header + struct.pack(">i", 1) + entity + struct.pack(">i", len(rates)) + changes + b"\0"
    host, _, port = address.rpartition(":")
    with socket.create_connection((host, int(port))) as connection, connection.makefile("rb") as answers:
        connection.sendall(struct.pack(">i", len(request)) + request)
        answer = answers.read(int.from_bytes(answers.read(4)))
    *_, error = struct.unpack_from(">iiih", answer)
    assert error == 0, answer
