"""The long fault run, on a cluster and a network of its own: python -m tests.faults.long"""

import os
import random
import shutil
import signal
import sys
from collections.abc import Sequence
from functools import partial
from itertools import count, islice
from pathlib import Path

import click

from leasestream.stream.state.redis_access import RedisAccess
from tests.faults.cluster_storm import ClusterStorm
from tests.faults.evidence import keeping_evidence
from tests.faults.kinds import brokers, cuts, data, failovers, upgrades, workers
from tests.faults.results import Result, table
from tests.services.cluster import KafkaCluster, RedisUnderSentinel
from tests.services.hosts import ServiceError
from tests.services.jars import kafka_jars
from tests.services.network import Network, run_in_namespaces
from tests.stream.rig import Rig, simulated

FAULTS = workers.FAULTS | data.FAULTS | brokers.FAULTS | failovers.FAULTS | cuts.FAULTS | upgrades.FAULTS
UPGRADE = "rolling upgrade from format 1"
#: These take the most work or time by far, or make all later faults dearer.
_RARE = ("all brokers killed", "broker cut from both others, then Redis flushed", "partition added")
_EVENTS_A_FAULT = 500
_BROKER_SETTINGS = {
    "default.replication.factor": 3,
    "min.insync.replicas": 2,
    # Fewer threads cost less on a small machine.
    "num.network.threads": 1,
    "num.io.threads": 2,
    # Else leaders would gather on the broker that was struck least lately.
    "leader.imbalance.check.interval.seconds": 20,
}


def draw_plan(kinds: Sequence[str], length: int, seed: int) -> list[str]:
    """Round after round of every kind, shuffled. The rare ones are only in every third round."""
    draw = random.Random(seed)
    usual = [kind for kind in kinds if kind not in _RARE] or kinds
    rounds = (usual if number % 3 else kinds for number in count())
    return list(islice((kind for each in rounds for kind in draw.sample(each, len(each))), length))


@click.command()
@click.option("--faults", default=100, type=click.IntRange(1), help="How many. The first is the upgrade.")
@click.option("--events", type=click.IntRange(1000), help=f"Arrivals. By default, {_EVENTS_A_FAULT} a fault.")
@click.option("--seed", default=0, help="Fixes the log, and the faults' order and lengths.")
@click.option("--only", multiple=True, help="Strike only with kinds that have this in their names.")
@click.option("--outage", type=float, help="Seconds that each hang or cut lasts, in place of a draw.")
@click.option("--out", default="build/faults", type=click.Path(path_type=Path), help="For results and logs.")
@click.option("--keep-logs", is_flag=True, help="Also those of a clean run.")
def main(
    faults: int,
    events: int | None,
    seed: int,
    only: tuple[str, ...],
    outage: float | None,
    out: Path,
    keep_logs: bool,
) -> None:
    if not (kinds := [kind for kind in FAULTS if not only or any(part in kind for part in only)]):
        raise click.UsageError(f"--only matches none of these: {'; '.join(FAULTS)}")
    try:
        kafka_jars()  # The namespaces have no way out to fetch them.
        run_in_namespaces()
    except ServiceError as error:
        raise click.ClickException(str(error)) from None
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    logs, file = out.resolve() / f"seed-{seed}", out / f"seed-{seed}.json"
    if logs.exists():
        raise click.ClickException(f"{logs} has the logs of an earlier run; move or delete them")
    logs.mkdir(parents=True)
    result = Result(seed=seed)
    try:
        _run(
            result,
            [UPGRADE, *draw_plan(kinds, faults - 1, seed)],
            events or faults * _EVENTS_A_FAULT,
            outage,
            logs,
        )
    finally:
        file.write_text(result.model_dump_json())
        click.echo(f"\n{table([result])}\n\nThe result is in {file}.")
        if result.is_clean and not keep_logs:
            shutil.rmtree(logs)
        else:
            click.echo(f"The logs are in {logs}.")
    sys.exit(0 if result.is_clean else 1)


def _run(result: Result, plan: list[str], events: int, outage: float | None, logs: Path) -> None:
    world = {"arrivals": events, "regions": 8, "days": max(30, events // 400), "seed": result.seed}
    (catalog, log), (first_catalog, _) = simulated(**world, stays=True), simulated(**world)
    faults = FAULTS | {UPGRADE: partial(upgrades.upgrade_from_format_1, catalog)}
    network = Network()
    with (
        KafkaCluster(_BROKER_SETTINGS, network.add_machine) as kafka,
        RedisUnderSentinel(network.add_machine) as redis,
    ):
        redis.hurry()
        os.environ["LEASESTREAM_REDIS_SENTINEL_PASSWORD"] = redis.SENTINEL_PASSWORD
        client = RedisAccess(redis.url, sentinel_password=redis.SENTINEL_PASSWORD).client()
        with Rig(kafka, redis, logs, first_catalog, client) as rig:
            rig.create_topic(rig.topics.input, 4)
            storm = ClusterStorm(rig, log, result.seed, network, outage)
            with keeping_evidence(storm, result) as note, storm:
                for number, kind in enumerate(plan, 1):
                    note(f"fault {number}, {kind}")
                    storm.feeder.allow(number / len(plan))
                    result.strikes.append(strike := storm.strike(kind, faults[kind]))
                    click.echo(
                        f"{number:4} {kind:47} took {strike.took:3.0f} s, held {strike.held:3.0f} s, "
                        f"longest wait {strike.longest_wait:4.1f} s, send {strike.longest_send:4.1f} s"
                    )
                note("the final check")
                result.outcome, result.failure = storm.outcome(), None


if __name__ == "__main__":
    main()
