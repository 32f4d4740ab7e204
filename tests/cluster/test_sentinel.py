"""The worker follows Redis's primary through a real failover."""

from pathlib import Path

import pytest

from leasestream.stream.errors import ServiceError
from leasestream.stream.state.redis_access import RedisAccess
from tests.services.cluster import RedisUnderSentinel
from tests.services.kafka import Kafka
from tests.stream.checker import NO_DAMAGE
from tests.stream.fixtures import CATALOG
from tests.stream.rig import Rig


def test_a_killed_and_then_a_hung_primary_are_replaced_and_nothing_is_lost(
    kafka: Kafka, tmp_path: Path, log: list[bytes]
) -> None:
    with RedisUnderSentinel() as redis:
        client = RedisAccess(redis.url, sentinel_password=redis.SENTINEL_PASSWORD).client()
        password = f"--redis-sentinel-password={redis.SENTINEL_PASSWORD}"
        with Rig(kafka, redis, tmp_path, CATALOG, client) as rig:
            rig.create_topic(rig.topics.input, 3)
            first = redis.primary()
            worker = rig.caught_up_worker(log[:500], password)
            rig.wait_until(lambda: client.wait(1, 100) and redis.has_replica(), "the replica")
            rig.send(log[500:1000])
            first.kill()
            rig.send(log[1000:1500])
            rig.wait_for_catch_up()
            second = redis.primary()
            assert second is not first

            first.start()
            rig.wait_until(lambda: client.wait(1, 100) and redis.has_replica(), "the old primary to follow")
            with second.frozen():
                rig.send(log[1500:])
                rig.wait_until(lambda: redis.primary() is first, "the second failover")
                client.connection_pool.disconnect()
                assert rig.damage(log) == NO_DAMAGE
            assert "lag 0" in rig.run("status", password).stdout
            assert not any(secret in worker.log for secret in (redis.PASSWORD, redis.SENTINEL_PASSWORD))
            with pytest.raises(ServiceError, match="--redis-sentinel-password"):
                rig.run("status")
