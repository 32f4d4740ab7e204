"""The fault tests mean something only if these servers really go away and come back with their data."""

import uuid

import pytest
import redis
from confluent_kafka import Consumer, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from tests.services.hosts import ServiceError
from tests.services.redis import Redis


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_redis_comes_back_with_its_data(redis_server, ending):
    key = uuid.uuid4().hex
    with redis.Redis.from_url(redis_server.url, retry=None) as client:
        # By default, Redis answers before it writes while the disk is busy. A restart brings the default
        # back.
        client.config_set("appendfsync", "always")
        client.set(key, "kept")
        getattr(redis_server, ending)()
        with pytest.raises(redis.ConnectionError):
            client.ping()
        redis_server.start()
        assert client.getdel(key) == b"kept"


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_kafka_comes_back_with_its_data(kafka, ending):
    topic = uuid.uuid4().hex
    connection = {"bootstrap.servers": kafka.address, "log_level": 0}
    admin = AdminClient(connection)
    admin.create_topics([NewTopic(topic, 1)])[topic].result()
    producer = Producer(connection)
    producer.produce(topic, b"kept")
    assert producer.flush(60) == 0

    getattr(kafka, ending)()
    with pytest.raises(KafkaException):
        admin.list_topics(timeout=0.3)
    kafka.start()

    with Consumer(connection | {"group.id": topic}) as consumer:
        consumer.assign([TopicPartition(topic, 0, 0)])
        assert consumer.poll(60).value() == b"kept"


def test_a_server_that_cannot_start_fails_with_its_own_words():
    with pytest.raises(ServiceError, match="no-such-setting"), Redis({"no-such-setting": 1}):
        pass
