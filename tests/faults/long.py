"""The long fault run, on a Kafka and a Redis of its own: python -m tests.faults.long"""

import random
import sys
import tempfile
import time
from pathlib import Path

import click

from tests.faults.storm import Storm
from tests.services.kafka import QUICK_JVM, Kafka
from tests.services.redis import Redis
from tests.stream.rig import Rig, simulated


@click.command()
@click.option("--faults", default=115, help="Every kind comes up equally often.")
@click.option("--events", default=500_000)
@click.option("--seed", default=0, help="Fixes the log and the order of the faults.")
def main(faults: int, events: int, seed: int) -> None:
    catalog, log = simulated(events, regions=8, days=365, seed=seed, stays=True)
    began = time.monotonic()
    with (
        tempfile.TemporaryDirectory() as folder,
        Kafka(jvm=[*QUICK_JVM, "-Xmx2g"]) as kafka,
        Redis() as redis_server,
        Rig(kafka, redis_server, Path(folder), catalog) as rig,
    ):
        rig.create_topic(rig.topics.input, 4)
        storm = Storm(rig, log, seed)
        plan = (list(storm.faults) * faults)[:faults]
        random.Random(seed).shuffle(plan)
        for number, fault in enumerate(plan, 1):
            storm.feeder.allow(number / faults)
            click.echo(
                f"{time.monotonic() - began:5.0f} s  {len(storm.feeder.sent):>9,} sent  {number}: {fault}"
            )
            try:
                storm.strike(fault)
            except AssertionError:
                click.echo(f"--- Kafka\n{kafka.host.output()[-20_000:]}")
                raise
        outcome = storm.outcome()
    damage = outcome.damage
    click.echo(
        f"{faults} faults of {len(set(plan))} kinds over {outcome.events:,} events and "
        f"{outcome.decisions:,} decisions in {time.monotonic() - began:.0f} s: {damage.lost} lost, "
        f"{damage.repeated} repeated, {damage.different} different; {outcome.miscounted_events} events and "
        f"{outcome.miscounted_dead_letters} dead letters lost or repeated"
    )
    sys.exit(0 if outcome.is_clean else 1)


if __name__ == "__main__":
    main()
