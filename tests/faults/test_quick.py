"""Every kind of fault that needs no cluster, once; and proof that the checker sees damage."""

import random
from collections.abc import Iterator
from pathlib import Path

import orjson
import pytest

from leasestream.stream.kafka.routing import ORIGIN_HEADER, home_partition
from tests.faults.kinds import data, lone_servers, workers
from tests.faults.storm import Storm
from tests.services.kafka import Kafka
from tests.services.redis import Redis
from tests.stream.rig import Rig, region_of, simulated

FAULTS = workers.FAULTS | lone_servers.FAULTS | data.FAULTS
CATALOG, LOG = simulated(arrivals=20_000, regions=8, days=90, stays=True)


@pytest.fixture
def rig(kafka: Kafka, redis_server: Redis, tmp_path: Path) -> Iterator[Rig]:
    with Rig(kafka, redis_server, tmp_path, CATALOG) as made:
        made.create_topic(made.topics.input, 4)
        yield made
    kafka.start()
    redis_server.start()


def ids_by_region(log: list[bytes]) -> list[str]:
    return [event["id"] for event in sorted(map(orjson.loads, log), key=lambda event: event["region"])]


def test_no_fault_loses_repeats_or_changes_a_record(rig: Rig) -> None:
    with Storm(rig, LOG, seed=0) as storm:
        plan = random.Random(0).sample(list(FAULTS), len(FAULTS))
        for number, fault in enumerate(plan, 1):
            print(number, fault)
            storm.feeder.allow(number / len(plan))
            storm.strike(fault, FAULTS[fault])
        outcome = storm.outcome()
    assert outcome.is_clean, outcome
    assert min(outcome.stays, outcome.cancellations, outcome.full) > 0
    assert ids_by_region(rig.exported()) == ids_by_region(storm.input.events)
    assert outcome.decisions > outcome.events >= len(LOG)


@pytest.mark.parametrize(
    ("safeguard", "fault"), [("checkpoint", "kill -9 once committed"), ("fencing", "freeze once decided")]
)
def test_the_checker_reports_a_worker_that_lacks_a_safeguard(rig: Rig, safeguard: str, fault: str) -> None:
    with Storm(rig, LOG[:500], seed=0, sabotage=safeguard) as storm:
        storm.strike(fault, FAULTS[fault])
        outcome = storm.outcome()
    assert not outcome.is_clean
    assert outcome.damage.repeated > 0


def test_the_checker_tells_a_senders_repeat_from_a_second_forward(rig: Rig) -> None:
    first = LOG[0]
    home = home_partition(region_of(first), 4)
    with Storm(rig, LOG[:500], seed=0) as storm:
        with rig.sending() as produce:
            produce(first, partition=home)
            produce(first, partition=(home + 1) % 4)
        repeated = storm.outcome()
        with rig.sending() as produce:
            produce(first, partition=home, headers=[(ORIGIN_HEADER, b"0:0")])
        forwarded = storm.outcome()
    assert (repeated.resent, repeated.is_clean) == (2, True)
    assert (forwarded.resent, forwarded.miscounted_events, forwarded.is_clean) == (2, 1, False)
