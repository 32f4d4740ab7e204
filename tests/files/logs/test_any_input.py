"""Whatever the readers are fed, the result is a value or a clear error."""

import json
from contextlib import contextmanager

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leasestream.files.catalogs.loading import load_catalog
from leasestream.files.logs.events import build_event
from leasestream.files.logs.messages import parse_event
from leasestream.files.logs.objects.loading import load_object
from leasestream.files.logs.objects.usual_keys import fields_of
from leasestream.files.values.conventions import Conventions
from leasestream.model.errors import CatalogError, EventError, LeasestreamError
from tests.files.catalogs.test_catalogs import TEXTS
from tests.files.catalogs.test_price_lists import FORMS
from tests.files.samples import CLEAN_CSV, CONTENT, arrival, message, read, write

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=250)

AWKWARD = [
    "",
    " ",
    "NA",
    "1,234",
    "3/4/2025",
    "0001-01-01T00:00+23:59",
    "9999-12-31 24:00",
    "\ud800",
    "\x1c",
    "\0",
]
scalars = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.sampled_from([*AWKWARD, 10**400])
)
json_values = st.recursive(
    scalars,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=3),
    max_leaves=5,
)
KEYS = [*arrival(), "type", "costs", "cost:lyon", "catalog", "date", "hour", "count", "received_at", "Lat"]
objects = st.dictionaries(st.sampled_from(KEYS), json_values, max_size=3).map(lambda it: arrival(**it))


@st.composite
def damaged(draw, samples):
    """One of the samples with a few stretches of its bytes replaced."""
    name = draw(st.sampled_from(sorted(samples)))
    data = samples[name] if isinstance(samples[name], bytes) else samples[name].encode()
    patches = st.binary(max_size=3) | st.sampled_from([bytes([byte]) for byte in b"\"',;:{}[]\n\r\t -*&09"])
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        data = data[:start] + draw(patches) + data[start + draw(st.integers(0, 6)) :]
    return name, data


@st.composite
def catalogs_with_a_wrong_part(draw):
    content = part = json.loads(json.dumps(CONTENT))
    key = "regions"
    while isinstance(part[key], dict) and draw(st.integers(0, 7)):
        part, key = part[key], draw(st.sampled_from(sorted(part[key])))
    part[draw(st.sampled_from([key, key, "held_leases", "earliest_day", "", "\ud800"]))] = draw(json_values)
    return draw(st.sampled_from(["c.json", "c.yaml"])), json.dumps(content).encode()


def any_bytes(*names):
    return st.tuples(st.sampled_from(names), st.binary(max_size=100))


@contextmanager
def value_or_clear_error(kind):
    try:
        yield
    except kind as error:
        lines = str(error).split("\n")
        assert all(line.strip() and line.isprintable() and len(line) < 3000 for line in lines)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("any-input")


@seeded
@given(
    st.binary()
    | (json_values | objects).map(lambda it: json.dumps(it).encode())
    | damaged({"": message()}).map(lambda it: it[1])
)
def test_any_message(raw):
    with value_or_clear_error(EventError):
        event = parse_event(raw)
        assert parse_event(event.model_dump_json().encode()) == event


@seeded
@given(
    st.fixed_dictionaries(
        {
            "id": st.text("a \t\x1f\x85\u3000\ufeff", max_size=3),
            "time": st.datetimes().map(str) | st.integers(0, 10**19).map(str),
            "services": st.lists(st.text(max_size=2), max_size=2),
            "costs": st.none() | st.dictionaries(st.text(max_size=2), st.floats(0, 1e15), max_size=2),
        }
    )
)
def test_the_fast_path_reads_as_the_forgiving_one_does(fields):
    def outcome(parse):
        try:
            return parse(message(**fields))
        except EventError as error:
            return error.reason

    assert outcome(parse_event) == outcome(
        lambda raw: build_event(fields_of(load_object(raw)), Conventions())
    )


LOGS = {
    "log.csv": CLEAN_CSV,
    "counts.csv": "date;hour;service;count;cost:lyon\n14.03.2025;9:30;ward;2;1.234,5\n",
    "log.jsonl": message() + b"\n" + message(id="b"),
    "log.json": json.dumps([arrival(), arrival(id="b")], indent=1),
}


@seeded
@given(damaged(LOGS) | any_bytes(*LOGS) | st.lists(objects).map(lambda it: ("log.json", json.dumps(it))))
def test_any_log(folder, file):
    with value_or_clear_error(LeasestreamError):
        outcome = read(folder, file[1], file[0], dead_letters=folder / "letters", sort=True)
        log = outcome.log
        assert len(outcome.events) + log.unreadable == log.rows + log.extra_arrivals - log.empty_rows
        assert all(line.isprintable() for line in outcome.problems + outcome.notes)


CATALOGS = {f"c.{form}": text for form, text in TEXTS.items()} | FORMS


@settings(seeded, max_examples=500)
@given(damaged(CATALOGS) | any_bytes(*CATALOGS) | catalogs_with_a_wrong_part())
def test_any_catalog(folder, file):
    with value_or_clear_error(CatalogError):
        assert load_catalog(write(folder, *file)).regions
