"""Runs aiokafka's coroutines for threads that have no event loop."""

import asyncio
import threading
from collections.abc import Coroutine
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

from aiokafka import errors
from confluent_kafka import KafkaError, KafkaException

from leasestream.stream.kafka.broker import RETRY_TIMEOUT

Answer = TypeVar("Answer")

_starting = threading.RLock()


def run(work: Coroutine[Any, Any, Answer]) -> Answer:
    """Runs a coroutine on the shared loop, and waits for it. aiokafka's errors become KafkaException."""
    try:
        return asyncio.run_coroutine_threadsafe(asyncio.wait_for(work, RETRY_TIMEOUT), _loop()).result()
    except errors.TopicAuthorizationFailedError as error:
        code, text = KafkaError.TOPIC_AUTHORIZATION_FAILED, f"this user may not read topic {error.args[0]}"
    except errors.GroupAuthorizationFailedError as error:
        code, text = KafkaError.GROUP_AUTHORIZATION_FAILED, f"this user may not read group {error.args[0]}"
    except (errors.KafkaError, OSError) as error:
        code, text = KafkaError._TRANSPORT, f"reading failed: {error!r}"
    raise KafkaException(KafkaError(code, text))


def run_cleanup(work: Coroutine[Any, Any, object]) -> None:
    """Starts the work, and waits for it only briefly."""
    running = asyncio.run_coroutine_threadsafe(work, _loop())
    if threading.current_thread().name != __name__:  # The collector may close an iterator there.
        with suppress(TimeoutError):
            running.result(1)


def _loop() -> asyncio.AbstractEventLoop:
    """The shared event loop. With `cache` alone, threads that come together would each start one."""
    with _starting:
        return _started_loop()


@cache
def _started_loop() -> asyncio.AbstractEventLoop:
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name=__name__, daemon=True).start()
    return loop
