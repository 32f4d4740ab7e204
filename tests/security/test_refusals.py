"""With the wrong credentials a command exits 1, names the server and the cause, and prints no password."""

import pytest
from confluent_kafka.admin import (
    AclBinding,
    AclOperation,
    AclPermissionType,
    ResourcePatternType,
    ResourceType,
)

from tests.security.secured import SECRET, USER, WRONG_PASSWORD
from tests.services.programs import LEASESTREAM, run
from tests.services.sample import EXAMPLES, Sample

NEED_REDIS = ["worker", "status", "change-catalog"]
NEED_KAFKA = [*NEED_REDIS, "send", "tail", "export", "dead-letters", "export-state"]


def refusal(command, settings):
    arguments = [EXAMPLES / "bookings.csv"] if command == "send" else []
    output = run([*LEASESTREAM, command, *arguments], settings, status=1)
    assert SECRET not in output
    assert "Traceback" not in output
    return output


@pytest.mark.parametrize(
    ("command", "mechanism"),
    [("worker", "PLAIN"), ("worker", "SCRAM-SHA-256"), *((name, "SCRAM-SHA-512") for name in NEED_KAFKA)],
)
def test_a_wrong_kafka_password(secured, command, mechanism):
    sample = Sample(secured.sasl(mechanism, password=WRONG_PASSWORD) | secured.redis_over_tls())
    output = refusal(command, sample.settings)
    assert f"Kafka at {secured.kafka.addresses['SASL_SSL']}" in output
    assert "--kafka-password" in output


@pytest.mark.parametrize("command", NEED_REDIS)
def test_a_wrong_redis_password(secured, command):
    output = refusal(command, Sample(secured.everything() | secured.redis_over_tls(WRONG_PASSWORD)).settings)
    assert f"Redis at 127.0.0.1:{secured.redis.tls_port}" in output
    assert "password" in output


def test_a_wrong_password_in_the_redis_url(secured):
    output = refusal("worker", Sample(secured.sasl("PLAIN") | secured.redis_by_url(WRONG_PASSWORD)).settings)
    assert f"Redis at 127.0.0.1:{secured.redis.port}" in output
    assert "password" in output


@pytest.mark.parametrize("server", ["Kafka", "Redis"])
@pytest.mark.parametrize("flaw", ["another authority", "another name"])
def test_a_certificate_that_does_not_prove_the_server(secured, server, flaw):
    settings, address = Sample(secured.everything()).settings, f"LEASESTREAM_{server.upper()}"
    if flaw == "another name":
        settings[address] = settings[address].replace("127.0.0.1", "localhost")
    else:
        other = secured.redis_files if server == "Kafka" else secured.kafka_files
        settings[f"{address}_CA_FILE"] = other.authority

    output = refusal("worker", settings)
    assert f"{server} at " in output
    assert "certificate" in output


def test_no_client_certificate_where_kafka_wants_one(secured):
    settings = Sample(secured.client_certificate() | secured.redis_over_tls()).settings
    del settings["LEASESTREAM_KAFKA_CERT_FILE"], settings["LEASESTREAM_KAFKA_KEY_FILE"]
    assert f"Kafka at {secured.kafka.addresses['SSL']}" in refusal("worker", settings)


def test_a_worker_that_may_not_create_topics_names_those_that_are_missing(secured):
    sample = Sample(secured.everything())
    prefix = sample.settings["LEASESTREAM_GROUP"]
    cluster = (ResourceType.BROKER, "kafka-cluster", ResourcePatternType.LITERAL)
    topics = (ResourceType.TOPIC, prefix, ResourcePatternType.PREFIXED)
    rights = [(cluster, AclOperation.DESCRIBE), (topics, AclOperation.READ), (topics, AclOperation.WRITE)]
    rules = [AclBinding(*on, f"User:{USER}", "*", what, AclPermissionType.ALLOW) for on, what in rights]
    for created in secured.admin.create_acls(rules).values():
        created.result()

    output = refusal("worker", sample.settings)
    assert sample.arrivals in output
    assert sample.decisions in output
