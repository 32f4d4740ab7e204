"""Requires the token, if the worker has one, on every route but the two probes."""

import base64
import hmac
from contextlib import suppress

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from leasestream.stream.web.responses import problem

_PROBES = ("/healthz", "/readyz")


def require(token: str) -> Middleware:
    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path in _PROBES or hmac.compare_digest(_given(request), token.encode()):
            return await handler(request)
        advice = "send the header Authorization: Bearer TOKEN; in a browser, give the token as the password"
        refusal = problem(401, "unauthorized", advice)
        refusal.headers.add("WWW-Authenticate", "Bearer")
        if request.method == "GET":
            refusal.headers.add("WWW-Authenticate", 'Basic realm="leasestream"')
        return refusal

    return check


def _given(request: web.Request) -> bytes:
    """The request's token. A password counts only for reading: browsers send it with any site's form."""
    scheme, _, credentials = request.headers.get("Authorization", "").partition(" ")
    with suppress(ValueError):
        if scheme.lower() == "bearer":
            return credentials.strip().encode()
        if scheme.lower() == "basic" and request.method in ("GET", "HEAD"):
            return base64.b64decode(credentials).partition(b":")[2]
    return b""
