"""The worker's HTTP server, and its read-only routes. Those about regions answer for the whole group."""

import asyncio
import logging
import socket
from collections.abc import Callable
from typing import TypeVar

import orjson
from aiohttp import web
from mode import Service
from redis import RedisError

from leasestream.engine.state.summary import RegionSummary
from leasestream.model.errors import StateError
from leasestream.model.limits import MAX_REQUEST_BYTES
from leasestream.report.live import live_json, live_page
from leasestream.stream.admin.status import region_status
from leasestream.stream.errors import ServiceError
from leasestream.stream.partition.health import Health
from leasestream.stream.partition.metrics import Metrics
from leasestream.stream.state.group import Group
from leasestream.stream.web.access import require
from leasestream.stream.web.bookings import BookingRoutes
from leasestream.stream.web.responses import json_response
from leasestream.stream.web.scrape import metrics_response

log = logging.getLogger(__name__)

_USUAL_ADDRESS = ("127.0.0.1", 6066)
_Result = TypeVar("_Result")


def listen(address: tuple[str, int] | None, flag: str = "--http") -> socket.socket:
    """Opens a listening socket. The default is loopback, on the usual port or, if that is taken, any."""
    host, port = address or _USUAL_ADDRESS
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        if address is None:
            return listen((host, 0))
        raise ServiceError(f"cannot serve HTTP at {host}:{port} ({error.strerror}); change {flag}") from None


class HttpServer(Service):
    mundane_level = "debug"

    def __init__(
        self, listener: socket.socket, token: str | None, group: Group, health: Health, metrics: Metrics
    ) -> None:
        super().__init__()
        self._listener = listener
        self._group = group
        self._health = health
        self._metrics = metrics
        self._bookings = BookingRoutes(group, are_on=token is not None)
        routes = web.Application(
            middlewares=[require(token)] if token else [], client_max_size=MAX_REQUEST_BYTES
        )
        self._bookings.add_to(routes.router)
        routes.router.add_get("/", self._page)
        routes.router.add_get("/live.json", self._page_data)
        routes.router.add_get("/healthz", self._liveness)
        routes.router.add_get("/readyz", self._readiness)
        routes.router.add_get("/metrics", self._prometheus)
        routes.router.add_get("/regions", self._regions)
        routes.router.add_get("/regions/{name:(?s:.+)}", self._region)
        self._runner = web.AppRunner(routes, access_log=None, shutdown_timeout=1)

    async def on_start(self) -> None:
        await self._bookings.start()
        await self._runner.setup()
        site = web.SockSite(self._runner, self._listener)
        await site.start()
        log.info("serving HTTP", extra={"url": site.name})

    async def on_stop(self) -> None:
        await self._runner.cleanup()
        self._bookings.stop()

    async def _page(self, _request: web.Request) -> web.Response:
        return await self._live(live_page, "text/html")

    async def _page_data(self, _request: web.Request) -> web.Response:
        return await self._live(live_json, "application/json")

    async def _live(self, write: Callable[[list[RegionSummary]], str], content_type: str) -> web.Response:
        text = await asyncio.to_thread(write, await self._summaries())
        headers = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
        response = web.Response(
            text=text, content_type=content_type, headers=headers, zlib_executor_size=65_536
        )
        response.enable_compression()
        return response

    async def _liveness(self, _request: web.Request) -> web.Response:
        return _verdict(self._health.stalled())

    async def _readiness(self, _request: web.Request) -> web.Response:
        return _verdict(self._health.not_ready())

    async def _prometheus(self, _request: web.Request) -> web.Response:
        return metrics_response(self._metrics.registry)

    async def _regions(self, _request: web.Request) -> web.Response:
        return json_response(
            {"regions": [region_status(it, self._group.config) for it in await self._summaries()]}
        )

    async def _region(self, request: web.Request) -> web.Response:
        group = self._group
        summary = await _from_redis(lambda: group.store.summary(group.config, request.match_info["name"]))
        if summary is None:
            return json_response(
                {"problems": ["no such region has opened; /regions lists those that have"]}, 404
            )
        return json_response(region_status(summary, group.config))

    async def _summaries(self) -> list[RegionSummary]:
        return await _from_redis(lambda: self._group.store.summaries(self._group.config))


async def _from_redis(read: Callable[[], _Result]) -> _Result:
    """Runs `read` in a thread, and answers 503 if it fails."""
    try:
        return await asyncio.to_thread(read)
    except (RedisError, StateError):
        body = orjson.dumps({"problems": ["the state in Redis cannot be read now"]}).decode()
        raise web.HTTPServiceUnavailable(text=body, content_type="application/json") from None


def _verdict(problems: list[str]) -> web.Response:
    return json_response({"ok": not problems, "problems": problems}, 503 if problems else 200)
