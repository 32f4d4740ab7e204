"""A time is read as its writer meant it, or refused."""

from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from leasestream.files.values.conventions import Conventions
from leasestream.files.values.time_parts import join_time, written_time
from leasestream.files.values.times import DateOrder, read_moment, read_time
from leasestream.model.errors import LeasestreamError

LOCAL = datetime(2025, 3, 14, 13, 20)


@pytest.mark.parametrize(
    "text",
    [
        *("2025-03-14T13:20", "2025/3/14 13:20:00", "2025.03.14 13.20", "20250314T1320", "202503141320"),
        *("3/14/2025 1:20 PM", "3/14/2025, 1:20:00\u202fp.m.", "14.03.2025 13:20", "14/3/2025 13h20"),
        *("14 Mar 2025 13:20", "14-MAR-25 13:20", "Friday, March 14th, 2025 at 1:20pm", "3/14/25 13:20"),
        *("14.03.25 13:20", " 2025-03-14  13:20 ", "20250314132000", "Fri Mar 14 2025 13:20:00"),
    ],
)
def test_a_time_with_no_offset_stays_local(text):
    assert read_time(text) == LOCAL


@pytest.mark.parametrize(
    "value",
    [
        *(1741958400, 1741958400000, 1741958400.0, "1741958400", "1741958400000000", 1741958400 * 10**9),
        *("2025-03-14 13:20:00 UTC", "2025-03-14 14:20:00+01", "2025-03-14 08:20:00 -0500"),
        *("Fri, 14 Mar 2025 13:20:00 GMT", "2025-03-14T14:20+01:00[Europe/Paris]", "20250314T132000Z"),
    ],
)
def test_offsets_and_epoch_times_name_an_instant(value):
    assert read_time(value) == LOCAL.replace(tzinfo=UTC)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("2009/1/1 3:01", datetime(2009, 1, 1, 3, 1)),
        ("20250314", datetime(2025, 3, 14)),
        (20250314, datetime(2025, 3, 14)),
        ("3/14/2025 12:05 AM", datetime(2025, 3, 14, 0, 5)),
        ("3/14/2025 12:05 PM", datetime(2025, 3, 14, 12, 5)),
        ("2025-03-14 24:00", datetime(2025, 3, 15)),
        ("2016-12-31 23:59:60", datetime(2016, 12, 31, 23, 59, 59)),
        ("4/4/2025", datetime(2025, 4, 4)),
        (
            "2025-03-14 13:20:00.123456789-03:30",
            datetime(2025, 3, 14, 13, 20, 0, 123456, timezone(-timedelta(hours=3.5))),
        ),
    ],
)
def test_edges_of_the_clock_and_calendar(value, expected):
    assert read_time(value) == expected


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("3/4/2025", "2025-03-04 or 2025-04-03"),
        ("25/03/14", "2014-03-25 or 2025-03-14"),
        ("2025-02-30", "calendar"),
        ("2025-03-14 25:00", "no clock"),
        ("2025-03-14 13:20 AM", "no clock"),
        ("2025-03-14 13:20+25:00", "no clock"),
        ("2025-03-14 13:20 EST", "offset"),
        ("2025-03-14 09-17", "not a date"),
        ("2025-03-14 13.5", "not a date"),
        (45730, "spreadsheet"),
        (0, "not a time"),
        ("1.74E+09", "not a date"),
        ("13:20", "not a date"),
        ("2025-03", "not a date"),
        (True, "not a date"),
    ],
)
def test_what_is_not_one_certain_time_is_refused(value, cause):
    with pytest.raises(ValueError, match=cause):
        read_time(value)


@pytest.mark.parametrize(
    ("day", "clock"),
    [
        ("2025-03-14", "13:20"),
        ("14.03.2025", "13.20.00"),
        ("3/14/2025 12:00:00 AM", "1:20 PM"),
        ("2025-03-14T00:00:00.000", "1320"),
        ("2025-03-14", "1899-12-30T13:20:00"),
        ("Friday", "2025-03-14 13:20"),
        ("2025-03-14 13:20", "13"),
        ("13:20", "2025-03-14"),
    ],
)
def test_date_and_hour_cells_join(day, clock):
    assert read_time(join_time(day, clock)) == LOCAL


def resolved(*times):
    order = DateOrder()
    for line, time in enumerate(times, 2):
        order.see(time, line)
    return order.resolve()


def test_one_telling_date_resolves_the_file():
    assert resolved("1/2/2025", "13/2/2025") is True
    assert resolved("1/2/2025", "2/13/2025") is False
    assert resolved("1/2/25", "13/2/25") is True


@pytest.mark.parametrize(
    "times",
    [
        ("1/2/2025", "3/2/2025"),
        ("13/2/2025", "2/13/2025"),
        ("1/2/2025", "31/2/2025"),
        ("25/03/14", "25/03/15"),
    ],
    ids=["no proof", "contradiction", "impossible date is no proof", "year may be first"],
)
def test_a_file_that_cannot_resolve_it_names_the_option(times):
    with pytest.raises(LeasestreamError, match="--day-first or --month-first"):
        resolved(*times)


def test_a_date_against_the_files_order_is_refused():
    with pytest.raises(ValueError, match="does not have the day first"):
        read_time("2/13/2025", Conventions(day_first=True))


@pytest.mark.parametrize(
    "text",
    [
        *("14MAR2025:13:20:00", "14MAR25:13:20:00", "Fri Mar 14 13:20:00 2025", "2025 Mar 14 01:20:00 PM"),
        *(
            "14 Mar 25 13:20",
            "Mar 14, 25 1:20 PM",
            "13:20 14/03/2025",
            "2025年3月14日 13:20",
            "14th of March 2025 13:20",
        ),
        *("2025-03-14 13:20 America/New_York", "2025-03-14 13:20:00 -0400 EDT", "2025/03/14 1:20:00 PM EDT"),
        *(
            "Fri Mar 14 13:20:00 EDT 2025",
            "14/Mar/2025:13:20:00 -0400",
            "3/14/2025 1:20 PM ET",
            "/Date(1741972800000)/",
        ),
        *("2025-03-14 13:20-14:20", "2025-03-14 1:20 PM - 2:20 PM", "2025-03-14 1:20-2pm"),
    ],
)
def test_more_spellings_in_a_known_zone(text):
    moment = read_moment(text, Conventions(timezone=ZoneInfo("America/New_York")))
    assert moment == datetime(2025, 3, 14, 17, 20, tzinfo=UTC)


def test_a_short_name_must_be_the_zones_own_and_tells_a_repeated_hour_apart():
    new_york = Conventions(timezone=ZoneInfo("America/New_York"))
    first, second = (read_time(f"2025-11-02 01:30 {it}", new_york).timestamp() for it in ("EDT", "EST"))
    assert second - first == 3600
    with pytest.raises(ValueError, match="does not use on that day"):
        read_time("2025-03-14 13:20 PDT", new_york)


@pytest.mark.parametrize("text", ["14 Mar 13:20", "14-Mar 13:20", "14.03. 13:20", "Mar 14, 13:20:05"])
def test_an_hour_is_not_taken_for_a_missing_year(text):
    with pytest.raises(ValueError, match="not a date"):
        read_time(text)


@pytest.mark.parametrize(
    "parts",
    [
        {"date": "2025-03-14", "hour": "13", "minute": "20"},
        {"date": "2025-03-14", "time": "1:20", "half": "PM"},
        {"year": 2025, "month": "March", "date": 14, "hour": 1, "minute": 20, "half": "pm"},
    ],
)
def test_no_part_of_a_time_is_dropped(parts):
    assert read_time(written_time(parts)) == LOCAL
