"""Redis's primary is swapped behind one address, with no Sentinel, and open connections stay open."""

from pathlib import Path

import redis

from leasestream.stream.state.redis_access import RedisAccess
from leasestream.stream.state.redis_store import Store
from tests.services.kafka import Kafka
from tests.services.proxy import proxy
from tests.services.redis import Redis
from tests.stream.checker import NO_DAMAGE
from tests.stream.fixtures import CATALOG
from tests.stream.rig import Rig


def test_a_worker_that_stands_by_follows_the_primary_and_is_not_ready_on_a_replica(
    kafka: Kafka, redis_server: Redis, tmp_path: Path, log: list[bytes]
) -> None:
    with Redis() as former, Rig(kafka, redis_server, tmp_path, CATALOG) as rig:
        behind = [former]
        with proxy(lambda: f":{behind[0].port}") as address:
            options = "--partitions=1", "--http-token=t", f"--redis=redis://{address}/0"
            workers = [rig.start_worker(*options) for _ in range(2)]
            rig.wait_until(lambda: all(it.is_ready() for it in workers), "both")
            with redis.Redis.from_url(former.url) as client:
                client.replicaof("127.0.0.1", former.port)  # Its own: it never gets a primary's data.
            rig.wait_until(lambda: all("a replica" in it.get("/readyz")[1] for it in workers), "the demotion")

            behind[0] = redis_server
            rig.wait_until(lambda: all(it.is_ready() for it in workers), "both, on the new primary")
            headers = {"Authorization": "Bearer t", "Prefer": "wait=60"}
            for worker, booking in zip(workers, log, strict=False):
                assert worker.request("/bookings", booking, headers)[0] == 200
            assert rig.damage(log[:2]) == NO_DAMAGE


def test_connections_leave_a_former_primary_that_still_takes_writes(redis_server: Redis) -> None:
    with Redis() as former:
        behind = [former]
        with proxy(lambda: f":{behind[0].port}") as address:
            client = RedisAccess(f"redis://{address}/0").client()
            busy = client.pipeline()
            busy.watch("key")  # It holds its connection, as a thread in a blocking command does.
            behind[0] = redis_server
            Store(client, "g").check_primary()
            busy.reset()
            assert client.info("server")["tcp_port"] == redis_server.port
