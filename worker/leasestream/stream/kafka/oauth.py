"""Bearer tokens for SASL OAUTHBEARER: from a file that something else keeps fresh, or from an issuer."""

import asyncio
import base64
import threading
import time
import urllib.request
from collections.abc import Callable, Mapping
from contextlib import suppress
from http.client import HTTPException
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote_plus, urlencode

import orjson
from aiokafka.abc import AbstractTokenProvider

from leasestream.stream.errors import ServiceError
from leasestream.stream.tls import client_context

_TIMEOUT = 5.0
#: For a token that does not say when it expires.
_ASSUMED_LIFETIME = 300.0


class Token(NamedTuple):
    text: str
    expires: float


def read_token(file: Path) -> Token:
    try:
        text = file.read_text("ascii").strip()
    except (OSError, ValueError) as error:
        raise ServiceError(f"--kafka-oauth-token-file {file} cannot be read as a token ({error})") from None
    return Token(text, _expiry(text))


def request_token(url: str, client: str, secret: str, scope: str | None) -> Token:
    """Gets a token by the client credentials grant of RFC 6749, section 4.4."""
    form = {"grant_type": "client_credentials"} | ({"scope": scope} if scope else {})
    request = urllib.request.Request(url, urlencode(form).encode(), {"Accept": "application/json"})
    credentials = base64.b64encode(f"{quote_plus(client)}:{quote_plus(secret)}".encode()).decode()
    request.add_unredirected_header("Authorization", f"Basic {credentials}")
    try:
        with urllib.request.urlopen(request, timeout=_TIMEOUT, context=client_context()) as response:
            answer = orjson.loads(response.read())
        text, lifetime = answer["access_token"].strip(), answer.get("expires_in")
        return Token(text, time.time() + float(lifetime) if lifetime else _expiry(text))
    except (OSError, HTTPException, ValueError, LookupError, TypeError, AttributeError) as error:
        raise ServiceError(
            f"the issuer at --kafka-oauth-token-url gave no token ({error}); check the URL, and the client's "
            "id and secret in --kafka-username and --kafka-password"
        ) from None


def _expiry(token: str) -> float:
    with suppress(ValueError, LookupError, TypeError):
        return float(orjson.loads(base64.urlsafe_b64decode(token.split(".")[1] + "=="))["exp"])
    return time.time() + _ASSUMED_LIFETIME


class Tokens(AbstractTokenProvider):  # type: ignore[misc]
    """One token for all clients, renewed halfway through its life. Safe to share between threads."""

    def __init__(self, fetch: Callable[[], Token], extensions: Mapping[str, str]) -> None:
        self._fetch = fetch
        self._extensions = dict(extensions)
        self._token = Token("", 0.0)
        self._renew_at = 0.0
        self._lock = threading.Lock()

    def current(self) -> Token:
        """Returns a valid token, renewing it if that is due. Raises ServiceError if there is none."""
        with self._lock:
            now = time.time()
            if now >= self._renew_at:
                try:
                    self._token = self._fetch()
                except ServiceError:
                    if now >= self._token.expires:
                        raise
                if now >= self._token.expires:
                    raise ServiceError("the OAuth token for Kafka has expired; renew it, or check the clock")
                self._renew_at = (now + self._token.expires) / 2
            return self._token

    def for_librdkafka(self, _config: str) -> tuple[str, float, str, dict[str, str]]:
        return *self.current(), "leasestream", self._extensions

    async def token(self) -> str:
        try:
            return (await asyncio.to_thread(self.current)).text
        except ServiceError as error:  # aiokafka tries a failed connection again, and gives up on all else.
            raise ConnectionError(str(error)) from None

    def extensions(self) -> dict[str, str]:
        return self._extensions
