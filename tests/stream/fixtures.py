"""Fixtures for the tests that run workers. pytest finds them where they are imported."""

from collections.abc import Iterator
from pathlib import Path

import pytest

from tests.services.kafka import Kafka
from tests.services.redis import Redis
from tests.stream.rig import Rig, simulated

CATALOG, LOG = simulated(arrivals=2000)


@pytest.fixture
def log() -> list[bytes]:
    """Arrivals for the rig's catalog."""
    return list(LOG)


@pytest.fixture
def rig(kafka: Kafka, redis_server: Redis, tmp_path: Path) -> Iterator[Rig]:
    """Its input topic exists, with three partitions."""
    with Rig(kafka, redis_server, tmp_path, CATALOG) as made:
        made.create_topic(made.topics.input, 3)
        yield made
