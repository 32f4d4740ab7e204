"""A booking export gives stays and cancellations in a region with stays, and nothing new in any other."""

import json
import re
from datetime import date, datetime

import pytest

from leasestream.engine.dispatcher import Dispatcher
from leasestream.files.logs.log import Log
from leasestream.files.logs.messages import parse_event
from leasestream.model.catalog import Catalog
from leasestream.model.errors import EventError, LeasestreamError
from tests.files.samples import CATALOG, STAYS, arrival, message, read, workbook, write


def table(header, *rows):
    return f"{header},service,cost:lyon\n" + "".join(f"{row},ward,1\n" for row in rows)


def story(outcome):
    """Each event as `id time`, with a minus for a cancellation."""
    assert outcome.problems == []
    return [f"{'-' * (it.type == 'cancellation')}{it.id} {it.time:%m-%d %H}" for it in outcome.events]


def decided(outcome):
    dispatcher = Dispatcher(STAYS, "cheapest")
    tick = parse_event(message(type="tick", time="2025-04-01"))
    return [record for event in (*outcome.events, tick) for record in dispatcher.feed(event)]


def leased_days(outcome):
    return [it["day"] for it in decided(outcome) if it["type"] == "lease" and it["cost"] == 10]


SAME_STAY = {
    "snake case": ("created_at,check_in,check_out", "2025-01-05,2025-03-14,2025-03-17"),
    "nights": ("Booked on,Check-in date,Nights", "2025-01-05,2025-03-14,3"),
    "both, and a unit": (
        "Booked,Start date,End date,# of nights",
        "2025-01-05,2025-03-14,2025-03-17,3 nights",
    ),
    "arrival date": ("Booking Date,Arrival Date,Departure Date", "2025-01-05,2025-03-14,2025-03-17"),
    "created and arrival": ("created_at,arrival_date,length_of_stay", "2025-01-05,2025-03-14,3.0"),
    "arrival time": ("booked_at,Arrival Time,Departure", "2025-01-05,2025-03-14 15:00,2025-03-17 10:00"),
    "the event's own names": ("time,start,days", "2025-01-05,2025-03-14,3"),
    "the stay shows the date order": ("Reservation date,From,To", "05/01/2025,14/03/2025,17/03/2025"),
}


@pytest.mark.parametrize(("header", "row"), SAME_STAY.values(), ids=SAME_STAY)
def test_a_check_out_day_is_not_a_night(tmp_path, header, row):
    [event] = read(tmp_path, table(header, row), catalog=STAYS).events
    assert (event.time, event.start, event.days) == (datetime(2025, 1, 5), date(2025, 3, 14), 3)


def test_any_header_by_column_and_a_workbooks_own_dates(tmp_path):
    sheet = [
        ["Réservé", "Du", "Au", "Annulé le", "service", "cost:lyon"],
        [date(2025, 1, 5), date(2025, 3, 14), date(2025, 3, 17), date(2025, 2, 1), "ward", 1],
    ]
    columns = {"booked": "Réservé", "start": "Du", "check_out": "Au", "cancelled_at": "Annulé le"}
    outcome = read(tmp_path, workbook(Data=sheet), catalog=STAYS, columns=columns)
    assert (story(outcome), outcome.events[0].days) == (["1 01-05 00", "-1 02-01 00"], 3)


def test_nights_are_counted_in_the_regions_days(tmp_path):
    content = table("time,check_in,check_out", "2025-01-05,2025-03-14T23:30Z,2025-03-17T09:00Z")
    [connection] = [it for it in decided(read(tmp_path, content, catalog=STAYS)) if "assignments" in it]
    assert (connection["start"], connection["end"]) == ("2025-03-15", "2025-03-16")


def test_a_check_out_alone_counts_from_the_rows_time(tmp_path):
    [event] = read(tmp_path, table("time,discharged", "2025-03-14 22:00,2025-03-16"), catalog=STAYS).events
    assert (event.start, event.days) == (date(2025, 3, 14), 2)


@pytest.mark.parametrize("name", ["check_in", "Arrival Date"])
def test_with_only_a_check_in_it_is_booked_then_or_when_it_was_cancelled(tmp_path, name):
    content = table(f"{name},nights,cancelled_on", "2025-03-14,2,", "2025-03-20,2,2025-03-01")
    outcome = read(tmp_path, content, catalog=STAYS)
    assert story(outcome) == ["2 03-01 00", "-2 03-01 00", "1 03-14 00"]
    assert "booked at its check-in" in outcome.notes[0]


BAD_ROWS = {
    "2025-01-05,soon,2025-03-17,,": "start: 'soon' is not a date",
    "2025-01-05,2025-03-14,2025-03-14,,": "check_out: 2025-03-14 to 2025-03-14 has no night",
    "2025-01-05,2025-03-14,2025-03-17,4,": "days: 4, but 2025-03-14 to 2025-03-17 is 3 nights",
    "2025-01-05,2025-03-14,,1.5,": "days: '1.5' is not a whole number",
    "2025-01-05,2025-03-14,,0,": "days: 0 is not a whole number of nights from 1",
    "2025-01-05,2025-03-14,,1,maybe": "cancelled: 'maybe' is not yes, no or a date",
    "2025-01-05,2025-03-14,,1,2025-01-04": "cancelled_at: 2025-01-04 lies before the booking",
}


@pytest.mark.parametrize(("row", "cause"), BAD_ROWS.items())
def test_a_bad_stay_is_reported_with_its_line(tmp_path, row, cause):
    outcome = read(tmp_path, table("booked,check_in,check_out,nights,cancelled", row), catalog=STAYS)
    assert (outcome.events, len(outcome.problems)) == ([], 1)
    assert outcome.problems[0].startswith(f"log.csv: line 2: {cause}")


def test_a_date_beside_a_date_of_booking_is_not_guessed(tmp_path):
    with pytest.raises(LeasestreamError, match="--column start=NAME"):
        read(tmp_path, table("date,booking_date,nights", "2025-03-14,2025-01-05,2"), catalog=STAYS)


@pytest.mark.parametrize("sort", [True, False])
def test_a_cancellation_comes_at_its_own_time_and_never_before_its_booking(tmp_path, sort):
    rows = (
        "a,2025-01-05 10:00,2025-03-14,2025-01-07",
        "b,2025-01-06 10:00,2025-03-14,2025-01-06",
        "c,2025-01-08 10:00,2025-03-14,2025-02-01 09:00",
        "d,2025-01-09 10:00,2025-03-14,0000-00-00",
    )
    outcome = read(tmp_path, table("id,booked,check_in,Cancellation date", *rows), catalog=STAYS, sort=sort)
    expected = "a 01-05 10,b 01-06 10,-b 01-06 10,-a 01-07 00,c 01-08 10,d 01-09 10,-c 02-01 09"
    assert (story(outcome), outcome.log.rows) == (expected.split(","), 4)


@pytest.mark.parametrize(
    ("header", "kept", "cancelled"),
    [
        ("status", "confirmed", "cancelled"),
        ("Booking status", "Not_Canceled", "Canceled"),
        ("Status", "cancellation requested", "cancelled_by_guest"),
        ("type", "no-show", "Annulée"),
        ("is_canceled", "0", "1"),
        ("Cancelled?", "", "TRUE"),
    ],
)
@pytest.mark.parametrize("booked", ["2025-01-05 10:00", "2025-03-20 10:00", ""])
def test_nothing_is_leased_for_a_booking_cancelled_on_no_date(tmp_path, header, kept, cancelled, booked):
    rows = (f"2025-01-05,2025-03-14,1,{kept}", f"{booked},2025-03-20,1,{cancelled}")
    outcome = read(tmp_path, table(f"booked,check_in,nights,{header}", *rows), catalog=STAYS)
    assert (leased_days(outcome), outcome.problems) == (["2025-03-14"], [])
    assert any("no date of cancellation" in note for note in outcome.notes)


def test_only_an_unknown_status_gets_a_note(tmp_path):
    rows = [f"2025-03-14,2025-03-14,{status}" for status in ("Confirmed", "void", "void")]
    [note] = read(tmp_path, table("booked,check_in,status", *rows), catalog=STAYS).notes
    assert "the status 'void' was read as a booking" in note


def test_the_date_of_a_status_dates_only_a_cancellation(tmp_path):
    rows = ("2025-01-05,2025-03-14,Check-Out,2025-03-15", "2025-01-06,2025-03-14,Canceled,2025-02-01")
    header = "booked,check_in,reservation_status,reservation_status_date"
    assert story(read(tmp_path, table(header, *rows), catalog=STAYS))[2:] == ["-2 02-01 00"]


@pytest.mark.parametrize("stay", [",,,", ",2025-03-14,ward,1"])
@pytest.mark.parametrize(("header", "word"), [("type", "cancellation"), ("status", "Cancelled")])
@pytest.mark.parametrize(("time", "expected"), [("2025-01-07 08:00", "01-07 08"), ("2025-01-05", "01-05 10")])
def test_a_row_of_its_own_cancels_the_booking_of_its_id(tmp_path, header, word, stay, time, expected):
    content = f"id,{header},time,check_in,service,cost:lyon\n"
    content += f"a,booking,2025-01-05 10:00,2025-03-14,ward,1\na,{word},{time}{stay}\n"
    assert story(read(tmp_path, content, catalog=STAYS)) == ["a 01-05 10", f"-a {expected}"]


def test_an_id_can_be_cancelled_and_booked_again_on_one_bare_date(tmp_path):
    rows = ("a,new,2025-01-05,2025-03-14", "a,cancel,2025-01-06,", "a,new,2025-01-06,2025-03-20")
    assert leased_days(read(tmp_path, table("id,event,date,check_in", *rows), catalog=STAYS)) == [
        "2025-03-20"
    ]


def test_a_cancellation_row_needs_an_id(tmp_path):
    outcome = read(tmp_path, table("type,time,check_in", "cancellation,2025-01-05,"), catalog=STAYS)
    assert "needs the id of its booking" in outcome.problems[0]


def test_each_client_of_a_counted_row_is_cancelled(tmp_path):
    content = table("booked,check_in,count,cancelled_at", "2025-01-05,2025-03-14,2,2025-01-09")
    assert read(tmp_path, content, catalog=STAYS).each("id") == ["1#1", "1#2", "1#1", "1#2"]


def test_a_refused_row_is_saved_once_though_it_gives_two_events(tmp_path):
    rows = ("2025-01-05,2025-03-14,2025-02-01", "2025-01-06,2025-03-14,")
    path = write(tmp_path, "log.csv", table("booked,check_in,cancelled_at", *rows))
    with Log(path, dead_letters=tmp_path / "mend.csv") as log:
        for _ in log.events(STAYS):
            log.refuse(EventError("unknown_region", "no"))
    assert read(tmp_path, (tmp_path / "mend.csv").read_bytes(), catalog=STAYS).each("id") == ["1", "2", "1"]


EXPORT = table(
    "id,region,created_at,check_in,check_out,status,place",
    "a,rhône,2025-01-05 10:00,2025-03-14,2025-03-17,confirmed,x",
    "b,rhône,2025-01-06 10:00,2025-03-20,2025-03-21,cancelled,y",
)


def test_without_stays_an_export_reads_as_plain_arrivals_with_a_note(tmp_path):
    plain = table("id,time", "a,2025-01-05 10:00", "b,2025-01-06 10:00")
    outcome = read(tmp_path, EXPORT)
    assert outcome.events == read(tmp_path, plain).events
    assert "('check_in', 'check_out', 'status') are read only for a region with `stays" in outcome.notes[0]


@pytest.mark.parametrize("catalog", [CATALOG, None])
def test_a_lone_arrival_date_is_still_the_time(tmp_path, catalog):
    content = table("Arrival Date,status", "2025-03-14,cancelled")
    [event] = read(tmp_path, content, catalog=catalog, region="rhône").events
    assert (event.time, event.start, event.days) == (datetime(2025, 3, 14), None, None)


def test_only_the_regions_with_stays_have_cancellations(tmp_path):
    mixed = Catalog(regions=STAYS.regions | {"plain": CATALOG.regions["rhône"]})
    outcome = read(tmp_path, EXPORT + EXPORT.split("\n", 1)[1].replace("rhône", "plain"), catalog=mixed)
    assert [it.region for it in outcome.events if it.type == "cancellation"] == ["rhône"]
    assert any("regions without `stays: true`" in note for note in outcome.notes)


@pytest.mark.parametrize("catalog", [STAYS, None])
def test_the_messages_for_the_topic_carry_it_all(tmp_path, catalog):
    with Log(write(tmp_path, "log.csv", EXPORT)) as log:
        sent = list(log.messages(catalog))
    assert [parse_event(raw) for raw, _ in sent] == [event for _, event in sent]
    assert [(it.type, getattr(it, "days", None)) for _, it in sent] == [
        ("arrival", 3),
        ("arrival", 1),
        ("cancellation", None),
    ]


OBJECTS = [
    arrival(
        id="a", time=None, bookedOn="2025-01-05", checkIn="2025-03-14", nights=2, cancelledAt="2025-01-07"
    ),
    arrival(id="b", time=None, bookedOn="2025-01-08", checkIn="2025-03-14", checkOut="2025-03-17"),
]


def test_an_array_is_read_like_a_table(tmp_path):
    outcome = read(tmp_path, json.dumps(OBJECTS), "log.json", catalog=STAYS)
    assert story(outcome) == ["a 01-05 00", "-a 01-07 00", "b 01-08 00"]
    assert [it.days for it in outcome.events[::2]] == [2, 3]


def test_a_line_is_one_event_until_a_column_says_otherwise(tmp_path):
    lines = "\n".join(map(json.dumps, OBJECTS))
    outcome = read(tmp_path, lines, "log.jsonl", catalog=STAYS)
    assert (story(outcome), outcome.each("days")) == (["a 01-05 00", "b 01-08 00"], [2, 3])
    [pair] = re.findall(r"--column (\S+)", outcome.notes[0])
    outcome = read(tmp_path, lines, "log.jsonl", catalog=STAYS, columns=dict([pair.split("=")]))
    assert story(outcome) == ["a 01-05 00", "-a 01-07 00", "b 01-08 00"]


@pytest.mark.parametrize("name", ["log.json", "log.jsonl"])
def test_without_stays_json_may_have_its_own_use_for_these_keys(tmp_path, name):
    own = arrival(start="3/4/2025", days=["mon"], status="cancelled", place={"ward": 3}, cancelled="maybe")
    outcome = read(tmp_path, json.dumps([own] if name == "log.json" else own), name)
    [event] = outcome.events
    assert (event.type, event.start, event.days) == ("arrival", "3/4/2025", "['mon']")
