"""Finds the partitions on which a consumer group has offsets, without listing the cluster's topics."""

from aiokafka import errors
from aiokafka.client import CoordinationType
from aiokafka.protocol.commit import OffsetFetchRequest
from confluent_kafka import TopicPartition

from leasestream.stream.kafka.broker import Broker, with_retries
from leasestream.stream.kafka.consumer import new_consumer
from leasestream.stream.kafka.event_loop import run


def partitions_with_offsets(broker: Broker, group: str) -> list[TopicPartition]:
    """Lists the partitions on which the group, if any, has offsets. Raises KafkaException on failure."""
    # Not through librdkafka's admin client, which crashes the process if the coordinator has just moved.
    return with_retries(lambda: run(_ask_coordinator(broker, group)))


async def _ask_coordinator(broker: Broker, group: str) -> list[TopicPartition]:
    consumer = new_consumer(broker)
    client = consumer._client
    try:
        await client.bootstrap()
        if client.get_random_node() is None:
            raise errors.NoBrokersAvailable
        coordinator = await client.coordinator_lookup(CoordinationType.GROUP, group)
        response = await client.send(coordinator, OffsetFetchRequest(group, None))
        if response.error_code:
            raise errors.for_code(response.error_code)()
    except errors.GroupAuthorizationFailedError:
        raise errors.GroupAuthorizationFailedError(group) from None
    finally:
        await consumer.stop()
    return [TopicPartition(topic, found[0]) for topic, partitions in response.topics for found in partitions]
