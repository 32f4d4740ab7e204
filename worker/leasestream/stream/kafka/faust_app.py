"""The faust app, and the only module that touches faust's private names.

A faust agent acknowledges a message even when handling it fails, commits offsets apart from what it sends,
and costs hundreds of microseconds a message. So this app has no agents. faust runs the services and the
consumer's thread, keeps the group membership and reports rebalances; whole fetches go to the partitions'
inboxes, and faust commits nothing. tests/stream/kafka/test_private_names.py pins what is relied on here.
"""

import asyncio
import logging
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, Protocol

import faust
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from aiokafka.errors import IllegalStateError, KafkaError, NoOffsetForPartitionError, OffsetOutOfRangeError
from faust.transport.drivers.aiokafka import AIOKafkaConsumerThread, Consumer
from faust.types import TP
from mode import Service, ServiceT

from leasestream.stream.kafka.access import BROKER_TIMEOUT
from leasestream.stream.kafka.broker import Broker
from leasestream.stream.kafka.consumer import new_consumer
from leasestream.stream.kafka.inbox import Inbox
from leasestream.stream.settings import WorkerSettings

log = logging.getLogger(__name__)

#: The longest that a partition waits to be included in a fetch.
_FETCH_WAIT_MS = 50
#: Fetches are at least this many seconds apart, or a trickle of events would cost one request each.
_FETCH_INTERVAL = 0.004


class Member(Protocol):
    """The worker's side of the group membership, to which the app reports."""

    @property
    def inboxes(self) -> Mapping[int, Inbox]: ...

    def on_rebalance(self) -> None: ...

    def on_assigned(self, partitions: set[int]) -> None: ...

    def take_consumer_stall(self) -> str | None:
        """Returns why the consumer seems stalled while Kafka answers others, and clears that."""

    def fail(self, error: BaseException) -> None: ...


class _FetchingThread(AIOKafkaConsumerThread):
    app: "WorkerApp"
    mundane_level = "debug"
    _rebalances = 0

    def _create_consumer(self, loop: asyncio.AbstractEventLoop) -> AIOKafkaConsumer:
        settings, broker = self.app.settings, self.app.broker
        session_ms = settings.session_timeout * 1000
        self._began_with = set(broker.live)
        return new_consumer(
            broker,
            group_id=settings.group.name,
            partition_assignment_strategy=[RoundRobinPartitionAssignor],
            isolation_level="read_committed",
            fetch_max_wait_ms=_FETCH_WAIT_MS,
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=min(1000, session_ms // 3),
            rebalance_timeout_ms=2 * session_ms,
            request_timeout_ms=max(int(BROKER_TIMEOUT * 1000), 2 * session_ms + 3000),
        )

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        self._rebalances += 1
        await super().on_partitions_revoked(revoked)

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        self._rebalances += 1
        consumer = self._ensure_consumer()
        for tp in consumer.assignment():
            consumer.pause(tp)
            consumer.seek(tp, 0)  # Any position will do: it keeps aiokafka from looking for one.
        await super().on_partitions_assigned(assigned, generation_id)

    async def crash(self, exc: BaseException) -> None:
        self.app.member.fail(exc)
        await super().crash(exc)

    @Service.task
    async def _supervise_consumer(self) -> None:
        """Keeps fetching, and replaces a stalled consumer, since aiokafka never bootstraps again."""
        while not self.should_stop:
            filling = asyncio.ensure_future(self._fill_inboxes(self._ensure_consumer()))
            try:
                while not (cause := self._reason_to_replace()):
                    if (await asyncio.wait([filling], timeout=0.5))[0]:
                        filling.result()
                        return
            finally:
                filling.cancel()
            log.warning("replacing the consumer", extra={"cause": cause})
            await self._replace_consumer()

    def _reason_to_replace(self) -> str | None:
        if self._began_with.isdisjoint(self.app.broker.live):
            return "the brokers have new addresses"
        return self.app.member.take_consumer_stall()

    async def _replace_consumer(self) -> None:
        self._rebalances += 1
        self.app.member.on_rebalance()
        while not self.should_stop:
            old = self._ensure_consumer()
            old.unsubscribe()
            self.add_future(_stop_quietly(old))
            self._consumer = self._create_consumer(self.thread_loop)
            with suppress(KafkaError, OSError):
                await self._consumer.start()
                return
            await asyncio.sleep(1)

    async def _fill_inboxes(self, consumer: AIOKafkaConsumer) -> None:
        consumer.subscribe([self.app.settings.group.topics.input], listener=self._rebalance_listener)
        while not self.should_stop:
            began = time.monotonic()
            try:
                await self._fetch(consumer)
            except OffsetOutOfRangeError as error:
                for tp, offset in error.args[0].items():
                    if inbox := self.app.member.inboxes.get(tp.partition):
                        inbox.out_of_range(offset)
            except (NoOffsetForPartitionError, IllegalStateError):
                pass  # A rebalance is under way.
            await asyncio.sleep(max(0.0, began + _FETCH_INTERVAL - time.monotonic()))

    async def _fetch(self, consumer: AIOKafkaConsumer) -> None:
        rebalances, inboxes, paused = self._rebalances, self.app.member.inboxes, consumer.paused()
        starts: dict[TopicPartition, int] = {}
        for tp in consumer.assignment():
            inbox = inboxes.get(tp.partition)
            start = inbox.wanted() if inbox and inbox.assigned.is_set() else None
            if start is None:
                consumer.pause(tp)
                continue
            starts[tp] = start
            if tp in paused or await consumer.position(tp) != start:
                consumer.seek(tp, start)
                consumer.resume(tp)
        fetched = await consumer.getmany(timeout_ms=_FETCH_WAIT_MS)
        for tp, start in starts.items():
            end = await consumer.position(tp)
            if rebalances == self._rebalances:
                inboxes[tp.partition].put(start, fetched.get(tp, []), end)


async def _stop_quietly(consumer: AIOKafkaConsumer) -> None:
    with suppress(KafkaError, OSError):
        await consumer.stop()


class _BatchConsumer(Consumer):
    mundane_level = "debug"

    def _new_consumer_thread(self) -> AIOKafkaConsumerThread:
        return _FetchingThread(self, loop=self.loop, beacon=self.beacon)

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Silences faust's warning that no agent reads the partition. /healthz watches the owners."""


class WorkerApp(faust.App):
    """Starts `services` and then the consumer, and stops them in reverse."""

    mundane_level = "debug"

    def __init__(
        self, settings: WorkerSettings, broker: Broker, member: Member, services: Iterable[ServiceT]
    ) -> None:
        super().__init__("leasestream", loop=asyncio.get_running_loop(), web_enabled=False)
        self.settings = settings
        self.broker = broker
        self.member = member
        self._services = list(services)
        self.finalize()
        self.consumer = _BatchConsumer(
            self.transport,
            callback=self.topics.on_message,
            on_partitions_revoked=self._report_rebalance,
            on_partitions_assigned=self._report_assignment,
            loop=self.loop,
            beacon=self.beacon,
        )

    def on_init_dependencies(self) -> Iterable[ServiceT]:
        return [*self._services, self.consumer]

    async def _report_rebalance(self, revoked: set[TP]) -> None:
        self.member.on_rebalance()

    async def _report_assignment(self, assigned: set[TP], *_generation: Any) -> None:
        self.member.on_assigned({tp.partition for tp in assigned})

    def on_rebalance_return(self) -> None:
        """Does nothing, as there are no sensors to tell."""

    async def on_first_start(self) -> None:
        """Makes no data directory, as there are no tables."""

    async def on_started(self) -> None:
        """Does nothing, as there are no tables to recover."""

    async def on_stop(self) -> None:
        """Does nothing, as there are no streams to drain."""
