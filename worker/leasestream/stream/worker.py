"""The worker's parts wired together, and its life from start to stop."""

import asyncio
import gc
import logging
import resource
import signal
import socket
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress

from aiokafka.errors import (
    GroupAuthorizationFailedError,
    InvalidSessionTimeoutError,
    KafkaError,
    TopicAuthorizationFailedError,
)
from mode import ServiceT

from leasestream.kernels import loader
from leasestream.stream.admin.bootstrap import join_group
from leasestream.stream.errors import ServiceError
from leasestream.stream.kafka.access import KafkaAccess
from leasestream.stream.kafka.broker import connect_kafka, with_retries
from leasestream.stream.kafka.faust_app import WorkerApp
from leasestream.stream.partition.health import Health
from leasestream.stream.partition.metrics import Metrics
from leasestream.stream.partition.owners import Owners
from leasestream.stream.settings import WorkerSettings
from leasestream.stream.state.group import Group
from leasestream.stream.state.redis_access import RedisAccess
from leasestream.stream.state.redis_store import connect_redis
from leasestream.stream.web.http import HttpServer, listen
from leasestream.stream.web.scrape import ScrapeServer

log = logging.getLogger(__name__)

#: Seconds for the commits in hand, and again for leaving the group. Stopping sooner is as safe as kill -9.
_STOP_TIMEOUT = 5.0
_HEALTH_POLL_INTERVAL = 2.0


def run_worker(settings: WorkerSettings, kafka: KafkaAccess, redis: RedisAccess) -> None:
    """Runs a worker until SIGTERM or SIGINT, and raises whatever else stops it.

    Threads that wait for a server that is down may be left behind, so end the process afterwards.
    """
    _allow_many_files()
    with (
        listen(settings.http) as listener,
        listen(settings.metrics_http, "--metrics-http")
        if settings.metrics_http
        else nullcontext() as scraped,
        connect_redis(redis, settings.group.name) as store,
        connect_kafka(kafka) as broker,
    ):
        group = with_retries(lambda: join_group(broker, store, settings))
        loader.start()
        # A batch allocates many small objects and no cycles; the default would scan them over and over.
        gc.freeze()
        gc.set_threshold(100_000, 10, 10)
        try:
            asyncio.new_event_loop().run_until_complete(_serve(settings, group, listener, scraped))
        except KafkaError as error:
            raise ServiceError(
                f"Kafka at {kafka.address} stopped the consumer of group {settings.group.name!r} "
                f"({error}); {_advice(error)}"
            ) from None


def _advice(error: KafkaError) -> str:
    if isinstance(error, GroupAuthorizationFailedError | TopicAuthorizationFailedError):
        return "check its ACLs: it needs Read on the group and on the input topic"
    if isinstance(error, InvalidSessionTimeoutError):
        return "choose a --session-timeout that the broker allows"
    return "see the broker's log, and start again"


def _allow_many_files() -> None:
    """Raises the limit on open files, usually 1,024, since each partition's producer keeps about ten."""
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))


async def _serve(
    settings: WorkerSettings, group: Group, listener: socket.socket, scraped: socket.socket | None
) -> None:
    loop = asyncio.get_running_loop()
    ended = asyncio.Event()
    failures: list[BaseException] = []

    def fail(error: BaseException) -> None:
        if not ended.is_set():
            failures.append(error)
            loop.call_soon_threadsafe(ended.set)

    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, ended.set)
    metrics = Metrics()
    owners = Owners(group, settings.wall_clock, metrics, fail)
    health = Health(group, owners, metrics, settings.session_timeout)
    servers: list[ServiceT] = [HttpServer(listener, settings.http_token, group, health, metrics)]
    if scraped:
        servers.append(ScrapeServer(scraped, metrics.registry, hides_money=settings.http_token is not None))
    app = WorkerApp(settings, group.broker, owners, servers)

    async def start() -> None:
        try:
            await app.start()
        except Exception as error:
            fail(error)

    starting = loop.create_task(start())
    threading.Thread(target=_poll_health, args=[health, fail], daemon=True).start()
    log.info(
        "started", extra={"group": settings.group.name, "policy": settings.policy, "seed": settings.seed}
    )

    await ended.wait()
    owners.stop()
    await asyncio.to_thread(owners.join, _STOP_TIMEOUT)
    with suppress(TimeoutError):
        async with asyncio.timeout(_STOP_TIMEOUT):
            await asyncio.wait([starting])
            await app.stop()
    log.info("stopped")
    if failures:
        raise failures[0]


def _poll_health(health: Health, fail: Callable[[Exception], None]) -> None:
    try:
        while True:
            health.poll()
            time.sleep(_HEALTH_POLL_INTERVAL)
    except Exception as error:
        fail(error)
