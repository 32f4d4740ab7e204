"""Each client of an export comes on the day that its writer meant, or the run says why that is in doubt."""

import json

import pytest

from tests.files.town import HOME, at_home, booking, lines, replay

ON_THE_20TH = {
    "slots in an hour column": (at_home("Date,Time", "2024-05-20,10:00-11:00", "2024-05-20,15:00-16:00"), ""),
    "only slots that could be offsets": (
        at_home("Date,Time", "2024-05-20,11:00-12:00", "2024-05-20,22:00-06:00"),
        "",
    ),
    "slots in words": (at_home("Date,Time", "2024-05-20,2-3pm", "2024-05-20,9:00 to 9:30"), ""),
    "slots in one cell": (at_home("time", "2024-05-20 11:00-12:00", "2024-05-20 18:00-19:00"), ""),
    "slots on request": (lines(*(booking(id=n, time="2024-05-20 11:00-12:00") for n in "ab")), "--slots"),
    "offsets that could be slots": (at_home("time", "2024-05-21 01:00-02:00", "2024-05-20 13:00-02:00"), ""),
    "hours and minutes without zeros": (at_home("Date,Time", "2024-05-20,24", "2024-05-20,815"), ""),
    "with seconds too": (at_home("Date,Time", "2024-05-20,2400", "2024-05-20,81500"), ""),
    "the same in an array": (json.dumps([booking(id=n, date="2024-05-20", time=n) for n in (24, 1705)]), ""),
    "the same on request": (at_home("Date,Time", "2024-05-20,24", "2024-05-20,7"), "--hhmm"),
    "three named columns": (at_home("y,m,d", "2024,May,20", "2024,5,20.0"), "--column time=y+m+d"),
    "three in another order": (
        at_home("Day,Month,Yr", "20,5,24", "20,May,2024"),
        "--column time=Day+Month+Yr",
    ),
    "three usual columns": (at_home("Year,Month,Day,Hour", "2024,5,20,0", "2024,5,20,23"), ""),
    "three keys": (lines(*(booking(id=n, time=None, year=2024, month=5, day=20) for n in "ab")), ""),
    "day numbers": (at_home("Date,Time", "45432,0.75", "45432.5,"), "--day-numbers 1900"),
    "a database's day numbers": (at_home("date", "19863", "19863"), "--day-numbers 1970"),
    "dates as midnight in UTC": (at_home("date", "2024-05-20T00:00:00Z", "1716163200000"), "--local-times"),
    "such a date beside an hour": (
        at_home("date,hour", "1716163200000,13:00", "2024-05-20T00:00:00-05:00,9"),
        "",
    ),
    "a column of zones": (
        at_home("time,tz", "2024-05-21 09:00,Asia/Tokyo", "2024-05-21 01:00,+02:00"),
        "--column time=time+tz",
    ),
    "a timestamp on its own date": (at_home("Timestamp,Date", *["2024-05-20 09:00,20/05/2024"] * 2), ""),
    "the chosen one of two": (
        at_home("Timestamp,Arrival Date", *["2024-05-01 09:00,2024-05-20"] * 2),
        "--column 'time=Arrival Date'",
    ),
}


@pytest.mark.parametrize(("content", "options"), ON_THE_20TH.values(), ids=ON_THE_20TH)
def test_both_clients_share_one_days_lease(tmp_path, content, options):
    run = replay(tmp_path, content, options)
    assert (run.status, run.days, run.bill) == (0, ["05-20"] * 2, 72.24), run.said


DOUBTS = {
    "a slot or an offset": (at_home("time", "2024-05-20 10:00-11:00"), "--slots or --offsets"),
    "the same as a message": (
        lines(booking(service=None, services=["bed"], time="2024-05-20 10:00-11:00")),
        "--slots",
    ),
    "no zone's offset": (
        lines(booking(service=None, services=["bed"], time="2024-05-20T14:00-15:00")),
        "no zone has",
    ),
    "a form's time": (at_home("Timestamp,Arrival Date", "2024-05-01 09:00,2024-05-20"), "--column time=NAME"),
    "under an unusual name": (
        at_home("Timestamp,Visit day", "2024-05-01 09:00,2024-05-20"),
        "could each be the time",
    ),
    "a bare date": (at_home("Date,Date of arrival", "2024-05-01,2024-05-20"), "could each be the time"),
    "in a message": (
        lines(booking(time=None, timestamp="2024-05-01 09:00", arrival_date="2024-05-20")),
        "different days",
    ),
    "in an array": (
        json.dumps([booking(time=None, created_at="2024-05-01", date="2024-05-20")]),
        "different days",
    ),
    "two times of day": (at_home("date,hour", "2024-05-20 05:00,23:30"), "different times of day"),
    "the hour 24": (lines(booking(time=None, date="2024-05-20", hour=24)), "--hhmm"),
    "a day number": (at_home("date,hour", "45432,09:00"), "--day-numbers 1900"),
    "a zone's short name": (at_home("time", "2024-05-20 13:00 CDT"), "--timezone"),
    "a date in three": (at_home("in_year,in_month,in_day", "2024,5,20"), 'time="in_year+in_month+in_day"'),
}


@pytest.mark.parametrize(("content", "advice"), DOUBTS.values(), ids=DOUBTS)
def test_a_doubt_buys_nothing_and_names_its_remedy(tmp_path, content, advice):
    run = replay(tmp_path, content)
    assert (run.status, run.output) == (1, "")
    assert advice in run.said


@pytest.mark.parametrize(
    ("content", "remark"),
    [
        (
            at_home("date", "2024-05-20T00:00:00Z"),
            "2024-05-20 counts as 2024-05-19 in its region; if they are plain",
        ),
        (lines(booking(time="2024-05-20T00:00:00+00:00")), "--local-times"),
        (at_home("date,hour", "2024-05-20,24"), "the hour 24 on line 2"),
        (at_home("date,Paid on", "2024-05-20,2024-05-01"), "'date' was read as the time, and not 'Paid on'"),
        (lines(booking(time=None, ts="2024-05-01", visit="2024-05-20")), "'ts' was read as the time"),
        (at_home("time,timezone", "2024-05-20 09:00,Asia/Tokyo"), 'time="time+timezone"'),
    ],
)
def test_a_reading_that_may_be_wrong_is_pointed_out(tmp_path, content, remark):
    run = replay(tmp_path, content)
    assert (run.status, len(run.days)) == (0, 1)
    assert remark in run.said


STRAYS = ("2001-01-01 00:00", "2001-01-02 00:04")
GOOD = ("2024-05-20 09:00", "2024-05-20 10:00", "2024-05-21 09:00")


@pytest.mark.parametrize(
    "content",
    [at_home("time", *STRAYS, *GOOD), json.dumps([booking(id=it, time=it) for it in (*STRAYS, *GOOD)])],
    ids=["table", "array"],
)
def test_rows_from_an_unset_clock_do_not_shut_out_the_rest(tmp_path, content):
    run = replay(tmp_path, content)
    assert (run.days, run.said.count("before the rest of its region")) == (["05-20", "05-20", "05-21"], 2)


@pytest.mark.parametrize("typed", ["2023-05-20", "2025-05-20"])
def test_a_regions_longest_gap_refuses_a_year_that_is_one_off(tmp_path, typed):
    run = replay(tmp_path, at_home("time", typed, *GOOD), max_gap_days=300)
    assert (run.status, len(run.days), run.bill) == (1, 3, 133.36)
    assert "log: line 2: time: " in run.said
    assert "max_gap_days" in run.said


def test_a_date_range_goes_by_the_regions_days_and_keeps_row_numbers(tmp_path):
    times = (STRAYS[0], "2024-05-20T03:00Z", "2024-05-20T06:00Z", "2024-05-22T04:00Z", "2024-05-22T06:00Z")
    run = replay(tmp_path, at_home("time", *times), "--from 2024-05-20 --to 2024-05-21")
    assert (run.status, run.clients) == (0, ["3", "4"])
    assert "left out 3 of 5 rows" in run.said


def test_an_export_of_stays_books_its_nights_and_nothing_for_the_cancelled(tmp_path):
    rows = (
        "2024-04-01 08:00,2024-05-20,2024-05-22,confirmed",
        "2024-04-02 08:00,2024-05-23,2024-05-24,cancelled",
    )
    content = (
        at_home("created_at,check_in,check_out,status", *rows)
        + f"2024-05-25,2024-05-26,2024-05-27,ok,bed,{HOME}"
    )
    leases = replay(tmp_path, content, stays=True).records("lease")
    assert [it["start"] for it in leases] == ["2024-05-20", "2024-05-21"]
    assert "read only for a region with `stays: true`" in replay(tmp_path, content).said
