"""The servers that tests share, and which tests are quick. A test that stops a server starts it again."""

import inspect
from collections.abc import Iterator

import pytest

from tests.services.kafka import Kafka
from tests.services.redis import Redis
from tests.services.sample import Sample
from tests.services.server import Server

_SERVER_FIXTURES = {"kafka", "redis_server", "secured", "browser"}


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


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption(
        "--quick", action="store_true", help="Leave out servers, slow tests, and all seeds but the first."
    )


def _needs_a_server(test: pytest.Function) -> bool:
    """Whether it uses a server's fixture, directly or not, or names a class of server to start its own."""
    function = inspect.unwrap(test.function)
    named = (function.__globals__.get(name) for name in function.__code__.co_names)
    starts_one = any(isinstance(value, type) and issubclass(value, Server) for value in named)
    return starts_one or not _SERVER_FIXTURES.isdisjoint(test.fixturenames)


def _quick_ones(tests: list[pytest.Function]) -> Iterator[pytest.Function]:
    first_seeds = {}
    for test in tests:
        seed = test.callspec.params.get("seed") if hasattr(test, "callspec") else None
        is_first = first_seeds.setdefault(test.function, seed) == seed
        if is_first and not test.get_closest_marker("slow") and not _needs_a_server(test):
            yield test


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Function]) -> None:
    """Tests that stop servers and workers take longest and mostly wait, so they start first."""
    items.sort(key=lambda item: item.path.parent.name not in ("faults", "cluster", "upgrade"))
    if config.getoption("quick"):
        quick = list(_quick_ones(items))
        config.hook.pytest_deselected(items=list(set(items) - set(quick)))
        items[:] = quick
