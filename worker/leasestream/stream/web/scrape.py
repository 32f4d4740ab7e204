"""Serves the metrics on a port of their own, for a scraper that cannot send the token."""

import logging
import socket
from collections.abc import Iterator

from aiohttp import web
from mode import Service
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, Metric, generate_latest
from prometheus_client.registry import Collector

log = logging.getLogger(__name__)

_MONEY = ("leasestream_spend", "leasestream_refunds")


def metrics_response(metrics: Collector) -> web.Response:
    return web.Response(body=generate_latest(metrics), headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})


class _WithoutMoney(Collector):
    def __init__(self, metrics: Collector) -> None:
        self._metrics = metrics

    def collect(self) -> Iterator[Metric]:
        return (metric for metric in self._metrics.collect() if metric.name not in _MONEY)


class ScrapeServer(Service):
    """Answers /metrics and nothing else. With `hides_money`, it leaves out what was spent and refunded."""

    mundane_level = "debug"

    def __init__(self, listener: socket.socket, metrics: Collector, *, hides_money: bool) -> None:
        super().__init__()
        self._listener = listener
        self._metrics = _WithoutMoney(metrics) if hides_money else metrics
        routes = web.Application()
        routes.router.add_get("/metrics", self._prometheus)
        self._runner = web.AppRunner(routes, access_log=None, shutdown_timeout=1)

    async def on_start(self) -> None:
        await self._runner.setup()
        site = web.SockSite(self._runner, self._listener)
        await site.start()
        log.info("serving metrics", extra={"url": site.name})

    async def on_stop(self) -> None:
        await self._runner.cleanup()

    async def _prometheus(self, _request: web.Request) -> web.Response:
        return metrics_response(self._metrics)
