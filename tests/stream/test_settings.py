"""Settings that cannot work are refused, and secrets stay out of messages."""

import pytest

from leasestream.model.errors import UsageError
from leasestream.stream.kafka.access import KafkaAccess
from leasestream.stream.kafka.client_options import ClientOptions
from leasestream.stream.settings import GroupSettings, Topics, check_topic_name, state_topic_name
from leasestream.stream.state.redis_access import RedisAccess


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


@pytest.mark.parametrize(
    "url",
    [
        "secret:1",
        "redis://:secret/x@127.0.0.1",
        "redis://:secret@127.0.0.1/x",
        "redis+sentinel://:secret@127.0.0.1:1",
    ],
)
def test_a_bad_redis_url_is_refused_without_repeating_it(url: str) -> None:
    with pytest.raises(UsageError) as caught:
        RedisAccess(url)
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize("names", [("a", "a", "b"), ("a", "g.state", "b"), ("a b", "c", "d"), ("", "c", "d")])
def test_topics_are_distinct_and_legal(names: tuple[str, str, str]) -> None:
    with pytest.raises(UsageError, match="topic"):
        GroupSettings("g", Topics(*names))


def test_every_group_has_a_legal_state_topic_of_its_own() -> None:
    names = [state_topic_name(group) for group in ("a-b", "a b", "a/b", "{" * 200)]
    assert (names[0], len(set(names))) == ("a-b.state", 4)
    for name in names:
        check_topic_name(name)


def test_a_further_setting_reaches_each_library_that_knows_it() -> None:
    pairs = [
        "client.id=mine",
        "client.rack=b",
        "linger.ms=7",
        "max.partition.fetch.bytes=9000",
        "check.crcs=false",
    ]
    access = KafkaAccess("127.0.0.1:1", options=ClientOptions(pairs))
    one, other = access.for_librdkafka(linger_ms=1), access.for_aiokafka()
    assert (one["client.id"], one["client.rack"], one["linger.ms"]) == ("mine", "b", "7")
    assert (other["client_id"], other["client_rack"], other["max_partition_fetch_bytes"]) == (
        "mine",
        "b",
        9000,
    )
    assert (other["check_crcs"], "linger_ms" in other) == (False, False)


@pytest.mark.parametrize(
    ("pair", "fault"),
    [
        ("secret", "NAME=VALUE"),
        ("no.such=secret", "known to neither"),
        ("linger.ms=secret", "wrong value"),
        ("request.timeout.ms=secret", "wrong value"),
        ("isolation.level=secret", "exactly once"),
        ("sasl.password=secret", "a flag of its own"),
    ],
)
def test_a_further_setting_that_cannot_work_is_refused_without_its_value(pair: str, fault: str) -> None:
    with pytest.raises(UsageError, match=fault) as caught:
        ClientOptions([pair])
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize(
    "settings",
    [
        {"sasl_mechanism": "OAUTHBEARER"},
        {"sasl_mechanism": "PLAIN", "oauth_token_url": "https://issuer.example"},
        {"oauth_token_url": "file:///token", "username": "u", "password": "p"},
    ],
)
def test_oauth_needs_one_source_of_tokens(settings: dict[str, str]) -> None:
    with pytest.raises(UsageError, match="--kafka-oauth-token-url"):
        KafkaAccess("127.0.0.1:1", **settings)
