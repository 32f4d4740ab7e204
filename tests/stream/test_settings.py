"""Settings that cannot work are refused, and secrets stay out of messages."""

import pytest

from leasestream.model.errors import UsageError
from leasestream.stream.settings import KafkaAccess, RedisAccess, Topics


@pytest.mark.parametrize("address", ["", "kafka", "kafka://127.0.0.1:1", "127.0.0.1:99999", "127.0.0.1:1,"])
def test_a_kafka_address_needs_host_and_port(address: str) -> None:
    with pytest.raises(UsageError, match="HOST:PORT"):
        KafkaAccess(address)


def test_a_password_alone_is_not_dropped_in_silence() -> None:
    with pytest.raises(UsageError, match="--kafka-username"):
        KafkaAccess("127.0.0.1:1", password="secret")


def test_both_client_libraries_get_the_same_security() -> None:
    access = KafkaAccess(
        "127.0.0.1:1", tls=True, sasl_mechanism="SCRAM-SHA-512", username="u", password="secret"
    )
    one, other = access.for_librdkafka(), access.for_aiokafka()
    assert one["security.protocol"] == other["security_protocol"] == "SASL_SSL"
    assert one["sasl.mechanism"] == other["sasl_mechanism"] == "SCRAM-SHA-512"
    assert "secret" not in repr(access)


@pytest.mark.parametrize("url", ["secret:1", "redis://:secret/x@127.0.0.1", "redis://:secret@127.0.0.1/x"])
def test_a_bad_redis_url_is_refused_without_repeating_it(url: str) -> None:
    with pytest.raises(UsageError) as caught:
        RedisAccess(url)
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize(
    "names", [("a", "a", "b"), ("a", "a.catalogs", "b"), ("a b", "c", "d"), ("", "c", "d")]
)
def test_topics_are_distinct_and_legal(names: tuple[str, str, str]) -> None:
    with pytest.raises(UsageError, match="topic"):
        Topics(*names)
