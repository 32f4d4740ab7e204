"""`leasestream worker`"""

import logging
import os
import re
import signal
import sys
from typing import NoReturn

import click

from leasestream.cli import stream_options as options
from leasestream.cli.options import catalog_option, policy_option, seed_option
from leasestream.files.logs.objects.topic import check_defaults
from leasestream.files.logs.options import ReadOptions
from leasestream.model.catalog import Catalog
from leasestream.model.errors import LeasestreamError
from leasestream.stream.kafka.access import KafkaAccess
from leasestream.stream.logs import configure_logs
from leasestream.stream.settings import DEFAULT_SESSION_TIMEOUT, GroupSettings, WorkerSettings
from leasestream.stream.state.redis_access import RedisAccess

log = logging.getLogger(__name__)


def _address(_context: click.Context, _option: click.Parameter, text: str | None) -> tuple[str, int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"(?:\[?([\w.:-]*?)\]?:)?([0-9]{1,5})", text)
    if not match or int(match[2]) > 65535:
        raise click.BadParameter("use HOST:PORT, or PORT alone for loopback")
    return match[1] or "127.0.0.1", int(match[2])


def _token(_context: click.Context, _option: click.Parameter, text: str | None) -> str | None:
    """Checks the HTTP token. An empty one is refused, as it is likely a secret that failed to load."""
    if text is not None and not re.fullmatch(r"[!-~]+", text := text.strip()):
        raise click.BadParameter("use printable ASCII with no spaces, as `openssl rand -hex 24` prints")
    return text


@click.command()
@catalog_option
@options.reading_option("How to read messages in their sender's own shape, as --save-reading saves it.")
@policy_option
@seed_option
@options.setting(
    "--clock",
    "With wall, a region's day also closes at its midnight. With event, only a later event closes it.",
    type=click.Choice(["wall", "event"]),
    default="wall",
)
@options.group_settings
@options.setting(
    "--http",
    "Where to serve health, metrics and regions. Without it: 127.0.0.1:6066, or a free port if that is "
    "taken.",
    metavar="HOST:PORT",
    callback=_address,
)
@options.setting(
    "--http-token",
    "Turns on the routes that book, and makes all but the probes need this token. Prefer the variable.",
    callback=_token,
)
@options.setting(
    "--metrics-http",
    "Where to serve /metrics to a scraper that has no token. With --http-token, money is left out there.",
    metavar="HOST:PORT",
    callback=_address,
)
@click.option(
    "--trust-redis",
    is_flag=True,
    help="If Kafka no longer shows what was published, take the state in Redis to be the latest.",
)
@options.setting(
    "--session-timeout",
    "Seconds of silence after which other workers take over.",
    type=click.IntRange(1, 1800),
    default=DEFAULT_SESSION_TIMEOUT,
)
@options.setting(
    "--log-level",
    "The least that is logged.",
    type=click.Choice(["info", "warning", "error"]),
    default="info",
)
@options.kafka_options
@options.redis_options
def command(
    catalog: Catalog,
    reading: ReadOptions | None,
    policy: str,
    seed: int,
    clock: str,
    group: GroupSettings,
    http: tuple[str, int] | None,
    http_token: str | None,
    metrics_http: tuple[str, int] | None,
    trust_redis: bool,
    session_timeout: int,
    log_level: str,
    kafka: KafkaAccess,
    redis: RedisAccess,
) -> None:
    """Decide arrivals from Kafka, exactly once, with state in Redis.

    Start several with the same options to share the partitions. SIGTERM or Ctrl-C stops one cleanly.
    """
    if os.name == "nt":
        raise click.UsageError(
            "the worker needs Linux or macOS; on Windows, run it in a container or under WSL"
        )
    if reading:
        check_defaults(reading, catalog)
    settings = WorkerSettings(
        group=group,
        catalog=catalog,
        policy=policy,
        seed=seed,
        wall_clock=clock == "wall",
        trust_redis=trust_redis,
        session_timeout=session_timeout,
        http=http,
        http_token=http_token,
        metrics_http=metrics_http,
        reading=reading,
    )
    for number in (signal.SIGTERM, signal.SIGINT):  # Until the worker runs there is nothing to finish.
        signal.signal(number, lambda *_: _exit(0))
    configure_logs(log_level)

    from leasestream.stream.worker import run_worker

    try:
        run_worker(settings, kafka, redis)
    except LeasestreamError as error:
        click.echo(f"error: {error}", err=True)
        _exit(error.exit_status)
    except Exception:
        log.exception("the worker failed")
        _exit(1)
    _exit(0)


def _exit(status: int) -> NoReturn:
    """Ends the process without waiting for client threads, which may wait for a server that is down."""
    sys.stderr.flush()
    os._exit(status)
