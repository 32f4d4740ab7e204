"""Puts a request's event on the input topic, and waits for its partition's owner to reply."""

import asyncio
import threading
import time
from itertools import count
from uuid import uuid4

from confluent_kafka import KafkaException
from redis import RedisError

from leasestream.model.errors import LeasestreamError
from leasestream.model.events import Arrival, Cancellation
from leasestream.stream.errors import ServiceError
from leasestream.stream.kafka import routing
from leasestream.stream.kafka.records import Headers
from leasestream.stream.kafka.sender import Sender
from leasestream.stream.state.group import Group
from leasestream.stream.state.replies import Reply, Ticket

_PAUSE_AFTER_FAILURE = 0.5


class Relay:
    """Sends events and matches the replies to them. Use it from one event loop."""

    def __init__(self, group: Group) -> None:
        self._group = group
        self._listener, self._numbers = uuid4().hex, count()
        self._waiting: dict[int, asyncio.Future[Reply]] = {}
        self._sender: Sender | None = None
        self._is_stopped = False

    async def start(self) -> None:
        loop, has_tried = asyncio.get_running_loop(), threading.Event()
        threading.Thread(target=self._listen, args=[loop, has_tried], name="replies", daemon=True).start()
        await asyncio.to_thread(has_tried.wait, 2)

    def stop(self) -> None:
        self._is_stopped = True

    async def ask(self, event: Arrival | Cancellation, headers: Headers) -> Reply:
        """Sends an event and awaits its reply. Raises ServiceError, or EventError if it is too large."""
        if self._sender is None:
            raise ServiceError("Kafka cannot be reached")
        ticket = Ticket(self._group.config.mark, self._listener, next(self._numbers))
        headers = [*headers, (routing.TICKET_HEADER, bytes(ticket))]
        if not self._sender.try_to_send(routing.write_event(event), event.region, headers):
            raise ServiceError("Kafka has not taken the earlier events yet")
        self._waiting[ticket.number] = asyncio.get_running_loop().create_future()
        try:
            return await self._waiting[ticket.number]
        finally:
            del self._waiting[ticket.number]

    def _listen(self, loop: asyncio.AbstractEventLoop, has_tried: threading.Event) -> None:
        replies = self._group.store.replies
        while not self._is_stopped:
            self._keep_sender()
            has_tried.set()
            try:
                if taken := replies.take(self._listener):
                    loop.call_soon_threadsafe(self._hand_over, *taken)
            except RedisError:
                self._group.store.reconnect()
                time.sleep(_PAUSE_AFTER_FAILURE)
            except Exception:
                if not self._is_stopped:  # Else its connection was closed under it.
                    raise

    def _keep_sender(self) -> None:
        """Makes the sender, and replaces one that has lost a message, since it would send no more."""
        group = self._group
        try:
            if self._sender is None:
                self._sender = Sender(
                    group.broker, group.input_topic(), group.config.home_partitions, linger_ms=0
                )
            self._sender.check()
        except (KafkaException, LeasestreamError):
            self._sender = None

    def _hand_over(self, number: int, reply: Reply) -> None:
        if (waiting := self._waiting.get(number)) and not waiting.done():
            waiting.set_result(reply)
