"""The examples are a new user's first steps, so they must work as they stand."""

import json
import random
import re
import runpy
from typing import get_args

from confluent_kafka import Producer

from leasestream.files.catalogs.loading import load_catalog
from leasestream.model.decisions import Decision
from tests.analysis.logs import events_of
from tests.report.hospital import eventful_log
from tests.report.kennels import idle_log
from tests.services.programs import LEASESTREAM, run
from tests.services.sample import EXAMPLES
from tests.worlds import decide


def test_the_export_replays_with_no_options_and_every_booking_is_served(tmp_path):
    export, out = EXAMPLES / "bookings.csv", tmp_path / "decisions.jsonl"
    run([*LEASESTREAM, "replay", export, "--catalog", EXAMPLES / "catalog.yaml", "--out", out])

    decisions = [json.loads(line) for line in out.read_text().splitlines()]
    served = [decision["client"] for decision in decisions if decision["type"] == "connection"]
    assert sorted(served) == sorted(re.findall(r"^B-\d+", export.read_text(), re.MULTILINE))


def test_the_export_is_what_its_recipe_makes(capsys):
    runpy.run_path(EXAMPLES / "make_bookings.py", run_name="__main__")
    assert capsys.readouterr().out.splitlines() == (EXAMPLES / "bookings.csv").read_text().splitlines()


def test_the_consumer_confirms_each_booking_of_the_producer_and_hears_of_a_refused_one(sample, kafka):
    with sample.worker():
        producer = Producer({"bootstrap.servers": kafka.address})
        producer.produce(sample.arrivals, b'{"id": "b-0"}', headers={"correlation-id": "b-0"})
        assert producer.flush(60) == 0
        sent, done = sample.book(kafka.address, 20, refused=1)

    booked = re.findall(r'^sent {"id": "(.+?)"', sent, re.MULTILINE)
    assert len(booked) == 20
    assert sorted(re.findall(r"confirm booking '(.+?)'", done)) == sorted(booked)
    assert re.search("^order ", done, re.MULTILINE)
    assert "mend booking 'b-0', which was refused as" in done


def test_the_producer_books_stays_that_fit_the_catalog_and_cancels_some(monkeypatch):
    draw = random.Random(0)
    for name in ("random", "randint", "choice", "gauss"):
        monkeypatch.setattr(random, name, getattr(draw, name))
    sent = runpy.run_path(EXAMPLES / "producer.py")["events"](40, 1e6)
    events = events_of({"type": "arrival"} | event for event in sent)

    records = decide(load_catalog(EXAMPLES / "catalog.yaml"), events, "cheapest")
    stays = [record for record in records if record["type"] == "connection"]
    assert len(stays) == 40
    assert {stay["start"] > stay["day"] for stay in stays} == {True, False}
    assert {record["days"] > 0 for record in records if record["type"] == "booking_cancelled"} == {True}


def test_the_consumer_acts_on_every_type_of_decision(capsys):
    act_on = runpy.run_path(EXAMPLES / "consumer.py")["act_on"]
    records = decide(*eventful_log(), "longest", close=True) + decide(*idle_log(7), "longest")
    for record in records:
        act_on(record)

    types = [record["type"] for record in records]
    assert set(types) == {model.model_fields["type"].default for model in get_args(get_args(Decision)[0])}
    done = capsys.readouterr().out
    assert len(done.splitlines()) == len(types) - types.count("day_closed")
    assert done.count("confirm booking") == types.count("connection")
