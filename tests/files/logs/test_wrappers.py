"""Events inside other JSON."""

import json

import pytest

from tests.files.town import booking, lines, replay

TWO = [booking(), booking(id="k2")]
PLACELESS = [booking(id=None, lat=None, lon=None)] * 2
FEATURES = [
    {
        "type": "Feature",
        "id": n,
        "geometry": {"type": "Point", "coordinates": [-87.6, 41.8]},
        "properties": it,
    }
    for n, it in enumerate(PLACELESS)
]


def cloud_event(number):
    outer = {
        "specversion": "1.0",
        "type": "com.desk.made",
        "id": f"c{number}",
        "time": "2024-05-20T15:00:00Z",
    }
    return outer | {"data": booking(id=None, time=None)}


def kcat(value):
    return {"topic": "desk", "partition": 1, "offset": 9, "ts": 1600000000000, "payload": value}


def change(operation, before=None, after=None):
    return {"before": before, "after": after, "op": operation, "ts_ms": 1716220000000}


DOCUMENTS = {
    "a list under a key": json.dumps({"total": 2, "links": [{"id": "next"}], "items": TWO}, indent=1),
    "on one line": json.dumps({"timestamp": "2024-06-01", "result": {"records": TWO}, "more": 1.5}),
    "in pages": lines(*({"items": page} for page in (TWO[:1], [], TWO[1:]))),
    "a long one": json.dumps({"notes": ["x" * 999] * 40, "items": [it | {"x": "y" * 20_000} for it in TWO]}),
    "GeoJSON": json.dumps({"type": "FeatureCollection", "features": FEATURES}),
    "events with lists of their own": lines(*(it | {"history": [booking(id="old")]} for it in TWO)),
    "framed by a schema registry": "".join("\0\0\0\0\7" + lines(it) for it in TWO),
}
WRAPPED = {
    "CloudEvents": (lines(*map(cloud_event, (1, 2))), "--unwrap data"),
    "kcat": (lines(*(kcat(json.dumps(it)) for it in TWO)), "--unwrap payload"),
    "kcat with a frame": (lines(*(kcat("\0\0\0\1\n" + json.dumps(it)) for it in TWO)), "--unwrap payload"),
    "Debezium": (lines(*(change("c", after=it) for it in TWO)), "--unwrap after"),
    "Debezium with its schema": (
        lines(
            *({"schema": {"fields": [{"type": "struct"}]}, "payload": change("r", after=it)} for it in TWO)
        ),
        "--unwrap payload --unwrap after",
    ),
    "features by line": (lines(*FEATURES), "--unwrap properties"),
}


@pytest.mark.parametrize("content", DOCUMENTS.values(), ids=DOCUMENTS)
def test_a_plain_wrapper_needs_no_option(tmp_path, content):
    run = replay(tmp_path, content, "--input-format jsonl" if content[0] == "\0" else "")
    assert (run.status, run.days, run.bill) == (0, ["05-20"] * 2, 72.24), run.said


@pytest.mark.parametrize(("content", "option"), WRAPPED.values(), ids=WRAPPED)
def test_a_wrapper_around_each_event_is_named_and_then_read(tmp_path, content, option):
    assert f"pass {option}" in replay(tmp_path, content).said
    run = replay(tmp_path, content, option)
    assert (run.status, run.days, run.bill) == (0, ["05-20"] * 2, 72.24), run.said


def test_dotted_keys_read_a_cloud_event_too(tmp_path):
    options = "--column type= --region town --service bed --column lat=data.lat --column lon=data.lon"
    assert replay(tmp_path, lines(cloud_event(1)), options).bill == 61.12


def test_defaults_do_not_make_a_wrapper_pass_for_its_event(tmp_path):
    defaults = "--region town --service scan --place anywhere --row-ids"
    run = replay(tmp_path, lines(kcat(booking())), defaults)
    assert (run.output, "--unwrap payload" in run.said) == ("", True)
    run = replay(tmp_path, lines(kcat(None)), f"{defaults} --unwrap payload")
    assert (run.output, "'payload' holds null" in run.said) == ("", True)


def test_two_lists_of_events_need_a_choice(tmp_path):
    content = json.dumps({"past": TWO[:1], "coming": TWO[1:]})
    assert "'past', 'coming' could each hold the events" in replay(tmp_path, content).said
    assert replay(tmp_path, content, "--unwrap coming").clients == ["k2"]


@pytest.mark.parametrize(
    "content", [DOCUMENTS["a list under a key"][:-4], lines({"items": TWO}, {"error": 429})]
)
def test_a_document_that_is_not_whole_stops_the_run(tmp_path, content):
    run = replay(tmp_path, content)
    assert (run.status, run.output) == (1, "")


def test_a_changed_row_is_never_booked_twice(tmp_path):
    asked = booking(check_in="2024-05-25", status="pending")
    firm = asked | {"status": "confirmed"}
    content = lines(
        change("c", after=asked),
        change("u", asked, firm),
        change("u", firm, firm | {"phone": "555"}),
        change("u", firm, firm | {"check_in": "2024-05-26"}),
        change("u", firm, firm | {"status": "cancelled"}),
        change("d", firm),
    )
    run = replay(
        tmp_path, content, "--unwrap after --column status=status --where status!=pending", stays=True
    )
    assert (run.clients, len(run.records("booking_cancelled")), run.bill) == (["k1"], 1, 0)
    for words in ("line 4: a row was updated", "line 6: a row was deleted", "left out 1 update"):
        assert words in run.said


def test_a_deleted_row_cancels_on_request(tmp_path):
    row = booking(check_in="2024-05-25")
    options = "--unwrap after --column type=op --map type:d=cancellation --map type:*=arrival"
    run = replay(tmp_path, lines(change("c", after=row), change("d", row)), options, stays=True)
    assert (run.status, len(run.records("booking_cancelled")), run.bill) == (0, 1, 0)
