"""The examples are a new user's first steps, so they must work as they stand."""

import json
import re

from tests.services.programs import LEASESTREAM, run
from tests.services.sample import EXAMPLES


def test_the_export_replays_with_no_options_and_every_booking_is_served(tmp_path):
    export, out = EXAMPLES / "bookings.csv", tmp_path / "decisions.jsonl"
    run([*LEASESTREAM, "replay", export, "--catalog", EXAMPLES / "catalog.yaml", "--out", out])

    decisions = [json.loads(line) for line in out.read_text().splitlines()]
    served = [decision["client"] for decision in decisions if decision["type"] == "connection"]
    assert sorted(served) == sorted(re.findall(r"^B-\d+", export.read_text(), re.MULTILINE))


def test_the_consumer_confirms_each_booking_of_the_producer(sample, kafka):
    with sample.worker():
        sent, done = sample.book(kafka.address, 20)

    booked = re.findall(r'"id": "(.+?)"', sent)
    assert len(booked) == 20
    assert sorted(re.findall(r"confirm booking '(.+?)'", done)) == sorted(booked)
    assert done.startswith("order ")
