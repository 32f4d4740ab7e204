"""An OAuth issuer on loopback, for one client."""

import base64
import contextlib
import json
import threading
import time
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote_plus

from tests.security.secured import KAFKA_PASSWORD, USER


def token(scope: str, lifetime: float) -> str:
    now = time.time()
    parts = {"alg": "none"}, {"sub": USER, "iat": now - 1, "exp": now + lifetime, "scope": [scope]}
    return "".join(
        base64.urlsafe_b64encode(json.dumps(it).encode()).decode().rstrip("=") + "." for it in parts
    )


class Issuer(ThreadingHTTPServer):
    def __init__(self, lifetime: float) -> None:
        super().__init__(("127.0.0.1", 0), _Requests)
        self.url = f"http://127.0.0.1:{self.server_port}/token"
        self.lifetime = lifetime
        self.issued: list[str] = []


class _Requests(BaseHTTPRequestHandler):
    server: Issuer

    def do_POST(self) -> None:
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        client = base64.b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode().split(":")
        if (*map(unquote_plus, client), form["grant_type"]) != (USER, KAFKA_PASSWORD, "client_credentials"):
            self.send_error(401)
            return
        self.server.issued.append(token(form.get("scope", "none"), self.server.lifetime))
        self.send_response(200)
        self.end_headers()
        answer = {"access_token": self.server.issued[-1], "expires_in": self.server.lifetime}
        self.wfile.write(json.dumps(answer).encode())

    def log_message(self, *_: object) -> None:
        pass


@contextlib.contextmanager
def issuing(lifetime: float = 3600) -> Iterator[Issuer]:
    with Issuer(lifetime) as issuer:
        threading.Thread(target=issuer.serve_forever, daemon=True).start()
        try:
            yield issuer
        finally:
            issuer.shutdown()
