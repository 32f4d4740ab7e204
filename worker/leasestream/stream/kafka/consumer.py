"""aiokafka's consumer, made to create no topic, to list no whole cluster, and to respect a quota.

It has no settings for these. tests/stream/kafka/test_private_names.py pins the private names that are used.
"""

import asyncio
from typing import Any

import aiokafka.client
from aiokafka import AIOKafkaConsumer
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.metadata import MetadataRequest

from leasestream.stream.kafka.broker import Broker
from leasestream.stream.kafka.quota import Throttle
from leasestream.stream.kafka.topics import BATCH_BYTES

#: A fetch always brings one whole batch, however small its limit.
_SMALLEST_FETCH = 16 * 1024


def _metadata_request(topics: list[str] | None) -> MetadataRequest:
    """Asks about `topics` alone. aiokafka would have missing ones created, and with none, ask about all."""
    return MetadataRequest(topics or [], allow_auto_topic_creation=False)


aiokafka.client.MetadataRequest = _metadata_request


class _PacedSend:
    """Stands in for a client's `send`. It waits out each throttle, and then asks for less at a time.

    Kafka refuses a whole fetch that would pass the quota, so a large one may never get through.
    """

    def __init__(self, send: Any, throttle: Throttle) -> None:
        self._send = send
        self._throttle = throttle
        self._limit = 2**30

    async def __call__(self, node_id: int, request: Any, **options: Any) -> Any:
        if not isinstance(request, FetchRequest):
            return await self._send(node_id, request, **options)
        request._max_bytes = size = min(request._max_bytes, self._limit)
        response = await self._send(node_id, request, **options)
        if seconds := response.throttle_time_ms / 1000:
            self._limit = max(_SMALLEST_FETCH, min(size, BATCH_BYTES) // 4)
            self._throttle.note(seconds)
            await asyncio.sleep(seconds)
        else:
            self._limit = size + size // 16
        return response


def new_consumer(broker: Broker, **own: Any) -> AIOKafkaConsumer:
    """Makes a consumer, and does not start it. Call it on the event loop that will run it."""
    settings = broker.access.for_aiokafka(
        bootstrap_servers=broker.live,
        auto_offset_reset="none",  # An offset that has left the log must be noticed, never skipped.
        max_partition_fetch_bytes=BATCH_BYTES,
        **own,
    )
    consumer = AIOKafkaConsumer(**settings)
    consumer._client.send = _PacedSend(consumer._client.send, broker.reads)
    return consumer
