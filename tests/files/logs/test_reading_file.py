"""Saved choices mean what their flags do, in files and on a topic."""

import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leasestream.files.logs.messages import parse_event
from leasestream.files.logs.objects.topic import for_messages, message_reader
from leasestream.files.logs.options import ReadOptions
from leasestream.files.logs.reading_file import with_settings
from leasestream.model.errors import EventError, UsageError
from tests.files.samples import write
from tests.files.town import booking, lines, replay

FLAGS = (
    "--column time=When --column 'service=Room: kind' --where state!=null --map service:01=bed --map "
    "service:no=scan --place anywhere --month-first --timezone Asia/Tokyo --from 2024-01-01 --no-sort"
)
EXPORT = "When,Room: kind,state\n5/6/2024 09:00,01,ok\n5/7/2024 09:00,no,ok\n5/8/2024,01,null\n"


def test_saved_flags_need_not_be_typed_again_and_flags_add_to_them(tmp_path):
    typed = replay(tmp_path, EXPORT, f"{FLAGS} --save-reading desk.yaml")
    assert (typed.days, typed.bill) == (["05-05", "05-06"], 120)
    assert replay(tmp_path, EXPORT, "--reading desk.yaml") == typed
    changed = replay(tmp_path, EXPORT, "--reading desk.yaml --day-first --map service:no=bed")
    assert (changed.days, changed.bill) == (["06-04", "07-04"], 100)


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        (
            "region: town\ncolums: {time: When}",
            "line 2: colums: there is no such option; did you mean 'column'?",
        ),
        ("day-first: perhaps", "line 1: day-first: 'perhaps' is not true or false"),
        ("column: {tiem: When}", "'tiem' is not a field; did you mean 'time'?"),
        ("map: {service: bed}", "line 1: map: "),
        ("- row-ids", "expected `option: value` pairs"),
    ],
)
def test_a_slip_in_the_file_is_named(tmp_path, content, fault):
    write(tmp_path, "desk.yaml", content)
    run = replay(tmp_path, lines(booking()), "--reading desk.yaml")
    assert (run.status, fault in run.said) == (2, True), run.said


def test_saving_overwrites_no_input(tmp_path):
    assert replay(tmp_path, EXPORT, f"{FLAGS} --save-reading log").status == 2
    assert (tmp_path / "log").read_text() == EXPORT


@pytest.mark.parametrize("choice", [{"row-ids": True}, {"column": ["count=n"]}, {"from": "2024-01-01"}])
def test_a_worker_refuses_choices_that_need_the_whole_log(choice):
    with pytest.raises(UsageError, match="each message by itself"):
        for_messages(with_settings(ReadOptions(), choice))


DESK = {
    "unwrap": ["payload", "after"],
    "column": ["time=d+h", "lat=at", "lon=at", "service=need", "status=state", "start=night"],
    "where": ["state!=draft"],
    "map": ["service:a=bed|scan"],
    "region": "town",
    "day-first": True,
    "day-numbers": 1900,
    "timezone": "America/Chicago",
}
ROW = {
    "id": 1,
    "d": "2/5/2024",
    "h": 930,
    "at": [-87.6, 41.8],
    "need": "a",
    "state": "ok",
    "night": "3/5/2024",
}
_TELLING = (
    "2/13/2024",
    "45432",
    "24",
    "9-10am",
    "cancelled",
    "(1, 2)",
    '{"a": 1}',
    "u",
    "d",
    "tick",
    "",
    "\0",
)
_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=6) | st.sampled_from(_TELLING),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from([*ROW, "type"]), inner, max_size=2)
    ),
    max_leaves=3,
)
_KEYS = st.sampled_from(
    [*ROW, "type", "op", "before", "after", "payload", "nights", "time", "place", "costs"]
)


@settings(max_examples=150, deadline=None)
@given(st.dictionaries(_KEYS, _VALUES, max_size=2), st.dictionaries(_KEYS, _VALUES, max_size=1))
def test_any_message_is_refused_or_gives_an_event_that_passes_unchanged_when_written_back(inner, outer):
    read = message_reader(with_settings(ReadOptions(), DESK))
    event = None
    with suppress(EventError):
        event = read(json.dumps({"after": ROW | inner} | outer).encode())
    if event:
        written = event.model_dump_json(exclude_none=True).encode()
        assert read(written) == parse_event(written) == event
