"""The servers that tests share. A test that stops one starts it again before it ends."""

from collections.abc import Iterator

import pytest

from tests.services.kafka import Kafka
from tests.services.redis import Redis
from tests.services.sample import Sample


@pytest.fixture(scope="session")
def kafka() -> Iterator[Kafka]:
    with Kafka() as server:
        yield server


@pytest.fixture(scope="session")
def redis_server() -> Iterator[Redis]:
    with Redis() as server:
        yield server


@pytest.fixture
def sample(kafka: Kafka, redis_server: Redis) -> Sample:
    return Sample({"LEASESTREAM_KAFKA": kafka.address, "LEASESTREAM_REDIS": redis_server.url})


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """The fault tests take longest and mostly wait, so they start first, beside the tests that compute."""
    items.sort(key=lambda item: item.path.parent.name not in ("faults", "cluster"))
