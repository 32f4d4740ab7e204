from collections.abc import Iterator

import pytest

from tests.services.kafka import Kafka

SETTINGS = {
    "auto.create.topics.enable": "true",
    "log.cleanup.policy": "compact",
    "log.retention.bytes": 2**30,
    "log.cleaner.backoff.ms": 100,
    "quota.window.num": 4,  # A quota is measured over three seconds, not ten.
    "transaction.max.timeout.ms": 300_000,
}


@pytest.fixture(scope="package")
def kafka() -> Iterator[Kafka]:
    with Kafka(SETTINGS) as server:
        yield server
