"""JSON responses."""

from typing import Any

import orjson
from aiohttp import web


def json_response(data: Any, status: int = 200, headers: dict[str, str] | None = None) -> web.Response:
    headers = {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"} | (headers or {})
    body = orjson.dumps(data)
    return web.Response(body=body, status=status, content_type="application/json", headers=headers)


def problem(status: int, reason: str, message: str, field: str | None = None) -> web.Response:
    """An error response, in the form of the OpenAPI document's `Problem`."""
    headers = {"Retry-After": "1"} if status in (429, 503, 504) else {}
    return json_response({"reason": reason, "message": message, "field": field}, status, headers)
