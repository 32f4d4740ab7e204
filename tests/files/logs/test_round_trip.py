"""A message means one event, by whichever path it is read and however often it is sent on."""

import json
from datetime import UTC, date, datetime, timedelta, timezone

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from leasestream.files.logs.messages import parse_event
from leasestream.model.events import Arrival, Cancellation, LeaseEnd, PolicyChange
from leasestream.policies.registry import POLICIES
from tests.files.samples import message

ZONES = st.none() | st.integers(-48, 56).map(lambda quarters: timezone(timedelta(minutes=15 * quarters)))
TIMES = st.datetimes(timezones=ZONES)
NAMES = st.text(min_size=1, max_size=8).filter(lambda it: it == it.strip())
SCALARS = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.floats(allow_nan=False, allow_infinity=False),
    st.text(max_size=6),
    st.text(" 0123456789-.,:/TZe+", max_size=12),
    st.sampled_from(["", " ", "NA", "-", "20250314", "1741910400", "3/4/2025", "2 nights", "x" * 300]),
    st.sampled_from([12.0, 1e22, 2**53 + 1, "5" + " " * 300 + "x", " " * 300 + "x", "2025-03-14T00:00:00Z"]),
    st.dates().map(date.isoformat),
    TIMES.map(datetime.isoformat),
)
VALUES = SCALARS | st.lists(SCALARS, max_size=2) | st.dictionaries(st.text(max_size=2), SCALARS, max_size=1)
COMMON = {"region": NAMES, "time": TIMES, "received_at": st.none() | st.datetimes(timezones=st.just(UTC))}
EVENTS = st.one_of(
    st.builds(
        Arrival,
        id=NAMES,
        services=st.lists(NAMES, min_size=1, max_size=2),
        place=st.none() | NAMES,
        start=st.none() | st.dates(),
        days=st.none() | st.integers(-5, 1000),
        **COMMON,
    ),
    st.builds(Cancellation, id=NAMES, **COMMON),
    st.builds(
        LeaseEnd,
        lease=NAMES,
        end=st.none() | st.dates(),
        refund=st.floats(0, 1e15),
        replace=st.booleans(),
        **COMMON,
    ),
    st.builds(PolicyChange, policy=st.sampled_from(list(POLICIES)), seed=st.integers(), **COMMON),
)
PROPERTY = settings(max_examples=300, deadline=None)


def sent_on(event):
    return parse_event(event.model_dump_json(exclude_none=True).encode())


@PROPERTY
@given(st.sampled_from(["start", "days", "place"]), VALUES)
@example("place", "")
@example("place", 12.0)
@example("days", 2**53 + 1)
def test_the_fast_and_the_forgiving_path_agree(field, value):
    exact = message(**{field: value})
    loose = json.dumps({key.replace("region", "Region"): it for key, it in json.loads(exact).items()})
    assert parse_event(exact) == parse_event(loose.encode())


@PROPERTY
@given(
    st.dictionaries(st.sampled_from(["start", "days", "place", "check_in", "check_out", "nights"]), VALUES)
)
@example({"days": "5" + " " * 300 + "x"})
def test_any_stay_is_taken_and_is_the_same_when_sent_on(fields):
    event = parse_event(message(**fields))
    assert sent_on(event) == event


@PROPERTY
@given(EVENTS)
def test_an_event_reads_back_as_itself(event):
    assert sent_on(event) == event


@pytest.mark.parametrize(
    ("fields", "start", "days"),
    [
        ({"checkIn": "14 Mar 2025", "checkOut": "2025-03-17"}, date(2025, 3, 14), 3),
        ({"arrival_date": "2025-03-20", "nights": "2"}, date(2025, 3, 20), 2),
        ({"start": "2025-03-14", "days": 1, "check_in": "2025-04-01", "nights": 9}, date(2025, 3, 14), 1),
        ({"check_in": "soon", "check_out": "later"}, "soon", "until later"),
        ({"from": "2025-03-14", "end": "2025-03-17"}, None, None),
        ({"time": None, "arrival_date": "2025-03-20"}, None, None),
    ],
)
def test_a_message_may_give_its_stay_as_a_booking_does(fields, start, days):
    event = parse_event(message(**fields))
    assert (event.start, event.days) == (start, days)
