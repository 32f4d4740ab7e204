"""Stands in for a booking system: sends made-up bookings and cancellations to leasestream as they happen.

It uses nothing of leasestream, so it can be copied. The part to keep is `main`.
"""

import argparse
import itertools
import json
import random
import sys
import time
import uuid
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from confluent_kafka import Producer

#: The towns of examples/catalog.yaml: region, latitude, longitude.
TOWNS = [
    ("bretagne", 48.11, -1.68),
    ("bretagne", 48.39, -4.49),
    ("bretagne", 47.66, -2.76),
    ("normandie", 49.18, -0.37),
    ("normandie", 49.44, 1.10),
]
NEEDS = [["ward"], ["ward"], ["ward", "oxygen"], ["icu", "oxygen"]]
#: The dates of a stay are those of the region's time zone.
ZONE = ZoneInfo("Europe/Paris")


def booking() -> dict:
    region, lat, lon = random.choice(TOWNS)
    arrival = {
        # Send the booking's own id: a booking that is sent twice is then answered once.
        "id": f"b-{uuid.uuid4().hex[:12]}",
        "region": region,
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "services": random.choice(NEEDS),
        "lat": round(random.gauss(lat, 0.1), 4),
        "lon": round(random.gauss(lon, 0.15), 4),
        "days": random.randint(1, 7),
    }
    if random.random() < 0.3:  # Booked ahead. Without `start`, the stay begins today.
        arrival["start"] = (datetime.now(ZONE).date() + timedelta(random.randint(1, 21))).isoformat()
    return arrival


def cancellation(arrival: dict) -> dict:
    """Frees the days after today, so it also ends a stay early. It needs the booking's id and region."""
    now = datetime.now(UTC).isoformat(timespec="seconds")
    return {"type": "cancellation", "id": arrival["id"], "region": arrival["region"], "time": now}


def events(count: int | None, rate: float) -> Iterator[dict]:
    """`count` bookings. Some that were made ahead are cancelled just before their region's next."""
    regretted = {}
    for _ in itertools.islice(itertools.count(), count):
        arrival = booking()
        if arrival["region"] in regretted:
            yield cancellation(regretted.pop(arrival["region"]))
        yield arrival
        if "start" in arrival and random.random() < 0.4:
            regretted[arrival["region"]] = arrival
        time.sleep(1 / rate)


def report(error, message) -> None:
    if error:
        sys.exit(f"An event was not delivered: {error.str()}. Are Kafka and the worker running?")
    print("sent", message.value().decode(), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kafka", default="127.0.0.1:9092")
    parser.add_argument("--topic", default="arrivals")
    parser.add_argument("--rate", type=float, default=2, help="bookings a second")
    parser.add_argument("--count", type=int, help="stop after this many bookings; else at Ctrl-C")
    options = parser.parse_args()

    producer = Producer(
        {
            "bootstrap.servers": options.kafka,
            "enable.idempotence": True,  # Retries keep a region's bookings in order.
            "partitioner": "murmur2_random",  # The partition that Java clients and the worker choose.
            "allow.auto.create.topics": False,  # The worker creates the topic, with its own settings.
            "message.timeout.ms": 30_000,
            "metadata.recovery.strategy": "none",  # The default can hang when every broker restarts.
        }
    )
    try:
        for event in events(options.count, options.rate):
            headers = {"correlation-id": event["id"]}  # It comes back on the answer, or on the dead letter.
            producer.produce(
                options.topic, json.dumps(event), event["region"], headers=headers, on_delivery=report
            )
            producer.poll(0)
    except KeyboardInterrupt:
        pass
    producer.flush()


if __name__ == "__main__":
    main()
