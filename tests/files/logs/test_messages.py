"""What the worker and replay make of one JSON message."""

import json
import unicodedata

import pytest

from leasestream.files.limits import MAX_KEYS
from leasestream.files.logs.messages import parse_event
from leasestream.model import limits
from leasestream.model.errors import EventError
from leasestream.model.events import CatalogChange, Tick
from tests.files.samples import CONTENT, arrival, message

CLEAN = message()


def renamed(**names):
    return json.dumps({names.get(key, key): value for key, value in arrival().items()}).encode()


HARMLESS = {
    "byte-order mark": b"\xef\xbb\xbf" + CLEAN,
    "utf-16": CLEAN.decode().encode("utf-16"),
    "utf-16 with no mark": CLEAN.decode().encode("utf-16-be"),
    "windows-1252": CLEAN.decode().encode("cp1252"),
    "indented": json.dumps(arrival(), indent=2).encode() + b"\r\n",
    "key case": renamed(id="ID", lat="Lat", lon="LON"),
    "usual names": renamed(time="timestamp", services="service", lat="latitude", lon="lng"),
    "numbers as text": message(lat="45.7", lon="4,8"),
    "one service": message(services="ward"),
    "nulls": message(type=None, costs=None, received_at=None),
    "stray spaces": message(id=" a1 ", services=[" ward"], type="Arrival "),
    "epoch seconds": message(time=1741958400),
    "epoch milliseconds": message(time="1741958400000"),
    "date and hour apart": message(time="13:20Z", date="2025-03-14"),
    "unknown fields": message(note={"a": [1]}, count=3, date="2001-01-01", timestamp="soon", hour=4),
    "a sender's own received_at": message(received_at="yesterday"),
}


@pytest.mark.parametrize("raw", HARMLESS.values(), ids=HARMLESS)
def test_a_harmless_variation_gives_the_same_event(raw):
    assert parse_event(raw) == parse_event(CLEAN)


def test_numbers_can_be_names():
    event = parse_event(message(id=2**70 + 1, region=35, services=[1, "2A"]))
    assert (event.id, event.region, event.services) == (str(2**70 + 1), "35", ["1", "2A"])


def test_several_services_share_a_string():
    assert parse_event(message(services="a|b; c,d")).services == ["a", "b", "c", "d"]
    assert parse_event(message(services=["a,b"])).services == ["a,b"]


def test_a_packed_date_is_not_taken_for_epoch_seconds():
    assert parse_event(message(time="20250314")).time.isoformat() == "2025-03-14T00:00:00"


def test_a_null_cost_is_out_of_reach():
    assert parse_event(message(costs={"lyon": "1.5", "01": None})).costs == {"lyon": 1.5}


def test_names_keep_their_unicode_form_for_the_engine_to_match():
    decomposed = unicodedata.normalize("NFD", "rhône")
    assert parse_event(message(region=decomposed)).region == decomposed


def test_ticks_and_catalog_changes():
    assert isinstance(parse_event(b'{"type":"tick","region":"r","time":"2025-03-14"}'), Tick)
    change = parse_event(message(type="catalog", catalog=CONTENT["regions"]["rhône"]))
    assert isinstance(change, CatalogChange)
    assert change.catalog.cost_per_km == 2


def nested(levels):
    return CLEAN[:-1] + b',"note":' + b"[" * levels + b"]" * levels + b"}"


REFUSED = {
    "empty": (b"", "not_json", None),
    "cut short": (CLEAN[:-5], "not_json", None),
    "two objects": (CLEAN + CLEAN, "not_json", None),
    "a list": (b"[1]", "not_an_object", None),
    "not text": (b'{"id":"\xff\x81"}', "not_text", None),
    "id in a code page": (message(id="Plzeò").decode().encode("cp1252"), "not_text", "id"),
    "too large": (message(note="x" * limits.MAX_MESSAGE_BYTES), "too_large", None),
    "too many keys": (message(**dict.fromkeys(map(str, range(MAX_KEYS)), 0)), "too_large", None),
    "too deep": (nested(limits.MAX_NESTING), "too_deep", None),
    "far too deep": (nested(500_000), "too_deep", None),
    "no id": (message(id=None), "missing_field", "id"),
    "long id": (message(id="x" * 257), "invalid_field", "id"),
    "rounded id": (message(id=1.5e20), "invalid_field", "id"),
    "unknown type": (message(type="booking"), "invalid_field", "type"),
    "day or month first": (message(time="3/4/2025"), "invalid_field", "time"),
    "small number for a time": (message(time="5"), "invalid_field", "time"),
    "no services": (message(services=[]), "invalid_field", "services"),
    "too many services": (message(services=list(map(str, range(65)))), "invalid_field", "services"),
    "true for a number": (message(lat=True), "invalid_field", "lat"),
    "off the globe": (message(lat=91), "invalid_field", "lat"),
    "not a number": (message(lon=float("nan")), "invalid_field", "lon"),
    "half a place": (message(lon=None), "missing_field", "lon"),
    "negative cost": (message(costs={"lyon": -1}), "invalid_field", "cost:lyon"),
    "rival keys": (message(lon=None, lng=1, longitude=2), "invalid_field", "lon"),
    "bad catalog": (message(type="catalog", catalog={"facilites": {}}), "invalid_field", "catalog"),
}


@pytest.mark.parametrize(("raw", "reason", "field"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_has_a_reason_and_a_field(raw, reason, field):
    with pytest.raises(EventError) as refusal:
        parse_event(raw)
    assert (refusal.value.reason, refusal.value.field) == (reason, field)


def test_nesting_up_to_the_limit_is_taken():
    assert parse_event(nested(limits.MAX_NESTING - 1)) == parse_event(CLEAN)


@pytest.mark.parametrize(
    "time", ["2025-03-14T09:00:00Z", "2025-03-14T09:00:00-05:00", "2025-03-14", "20250314"]
)
@pytest.mark.parametrize(
    "more", [{}, {"id": " b 1 "}, {"note": "by phone"}, {"services": ["ward"], "days": 0}]
)
def test_a_cancellation_in_the_exact_format_is_read_as_a_loose_one_is(time, more):
    fields = {"id": "b1", "region": "north", "time": time} | more
    exact, loose = (
        parse_event(json.dumps(fields | {"type": it}).encode()) for it in ("cancellation", "Cancel")
    )
    assert (exact.type, exact.model_dump()) == ("cancellation", loose.model_dump())


def test_an_arrival_that_only_mentions_a_cancellation_is_an_arrival():
    fields = {"id": "cancellation", "region": "north", "time": "2025-03-14T09:00:00Z", "services": ["ward"]}
    for more in ({}, {"note": "cancellation"}):
        assert parse_event(json.dumps(fields | more).encode()).type == "arrival"
