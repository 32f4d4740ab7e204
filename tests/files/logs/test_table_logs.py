"""A table gives the events of its clean twin, or says what to change."""

import gzip
import re
from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

import pytest

from leasestream.model.catalog import Catalog
from leasestream.model.errors import LeasestreamError
from tests.files.samples import CLEAN_CSV, CONTENT, read, workbook

HEADER, *ROWS = CLEAN_CSV.splitlines(keepends=True)
SEMICOLONS = CLEAN_CSV.replace(",", ";").replace(".", ",")
TWO_REGIONS = Catalog.model_validate(
    {"regions": CONTENT["regions"] | {"NA": CONTENT["regions"]["rhône"] | {"timezone": "America/New_York"}}}
)

VARIANTS = {
    "byte-order mark": CLEAN_CSV.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN_CSV.replace(",", "\t").encode("utf-16"),
    "windows-1252": CLEAN_CSV.encode("cp1252"),
    "dos code page, told by the catalog's names": CLEAN_CSV.encode("cp850"),
    "two encodings put together": (HEADER + ROWS[0]).encode() + "".join(ROWS[1:]).encode("cp1252"),
    "gzip": gzip.compress(CLEAN_CSV.encode()),
    "crlf": CLEAN_CSV.replace("\n", "\r\n"),
    "cr": CLEAN_CSV.replace("\n", "\r"),
    "no last line end": CLEAN_CSV.rstrip(),
    "semicolons and decimal commas": "sep=;\n" + SEMICOLONS,
    "title": 'Bookings, March "draft\nRegion,all\n\n' + CLEAN_CSV,
    "empty rows": CLEAN_CSV.replace("\n", "\n\n,,,,,\n  \n"),
    "stray spaces": CLEAN_CSV.replace(",", " , "),
    "spaces around quotes": re.sub(r"[^,\n]+", r' "\g<0>" ', CLEAN_CSV),
    "usual names": "ID,Region Name,Timestamp,SERVICE,Latitude (deg),lng\n" + "".join(ROWS),
    "newest first": HEADER + "".join(reversed(ROWS)),
    "header repeated": HEADER + HEADER.join(ROWS),
    "trailing separator": CLEAN_CSV.replace("\n", ",\n"),
    "services with a comma": CLEAN_CSV.replace("ward|icu", '"ward, icu"'),
    "services as a printed list": CLEAN_CSV.replace("ward|icu", "\"['ward', 'icu']\""),
    "month first": re.sub(r"2025-03-0?(\d+)", r"3/\1/2025", CLEAN_CSV).replace("13:20", "1:20 PM"),
    "day first": re.sub(r"2025-03-(\d+)", r"\1.03.2025", CLEAN_CSV),
    "date and hour apart": CLEAN_CSV.replace("time", "date,time").replace(" ", ","),
    "null for the only region": CLEAN_CSV.replace("a1,rhône", "a1,NULL"),
    "a note of two lines": HEADER.replace("\n", ",note\n") + "".join(ROWS).replace("\n", ',"a,\nb"\n'),
    "someone else's type column": "type," + HEADER + "".join("urgent," + row for row in ROWS),
}


@pytest.mark.parametrize("content", VARIANTS.values(), ids=VARIANTS)
def test_a_variant_gives_the_clean_files_events(tmp_path, content):
    outcome = read(tmp_path, content, name="export")
    assert outcome.problems == []
    assert outcome.events == read(tmp_path, CLEAN_CSV).events


def test_the_clean_file(tmp_path):
    second = read(tmp_path, CLEAN_CSV).events[1]
    assert (second.id, second.time, second.services) == ("a2", datetime(2025, 3, 14, 13, 20), ["ward", "icu"])
    assert (second.region, second.lat, second.lon, second.costs) == ("rhône", 45.125, 4.9, None)


def test_ids_default_to_the_rows_number_whatever_surrounds_it(tmp_path):
    outcome = read(tmp_path, "Title\n\ndate,service,cost:lyon\n2025-03-02,ward,1\n\n2025-03-01,ward,1\n")
    assert outcome.each("id") == ["2", "1"]
    assert outcome.each("region") == ["rhône", "rhône"]


def test_codes_stay_text_and_null_numbers_are_absent(tmp_path):
    rows = ("01,NA,2025-03-01,NA,0,NA", '="007",NA,2025-03-02,2A,NULL,3')
    content = "id,region,time,service,cost:01,Cost: LYON\n" + "\n".join(rows)
    outcome = read(tmp_path, content, catalog=TWO_REGIONS)
    assert outcome.each("id") == ["01", "007"]
    assert outcome.each("region") == ["NA", "NA"]
    assert outcome.each("services") == [["NA"], ["2A"]]
    assert outcome.each("costs") == [{"01": 0}, {"lyon": 3}]


def test_a_count_stands_for_that_many_clients(tmp_path):
    content = "day,count,lat,lon\n" + "".join(
        f"2025-03-01,{n},45,4\n" for n in (2, 0, 1, 1.5, -1, "NA", 10**9)
    )
    outcome = read(tmp_path, content, service="ward")
    assert outcome.each("id") == ["1#1", "1#2", "3"]
    assert [problem.split(": ")[1:3] for problem in outcome.problems] == [
        [f"line {line}", "count"] for line in (5, 6, 7, 8)
    ]
    assert (outcome.log.rows, outcome.log.empty_rows, outcome.log.extra_arrivals) == (7, 1, 1)


@pytest.mark.parametrize("joined", ["created date+Hour Of Call", "Created Date,hour_of_call"])
def test_column_maps_any_header_and_joins_date_and_hour(tmp_path, joined):
    content = "Key,Created Date,Hour of call,date,Need,km\nk,3/14/2025,13,1999-01-01,ward,4\n"
    columns = {"id": "key", "time": joined, "services": "Need", "cost:lyon": "km"}
    [event] = read(tmp_path, content, columns=columns).events
    assert (event.id, event.time, event.costs) == ("k", datetime(2025, 3, 14, 13), {"lyon": 4})


def test_times_can_be_in_another_zone_than_the_regions(tmp_path):
    content = "Time (UTC),service,lat,lon\n2025-03-14 23:30,ward,45,4\n"
    [event] = read(tmp_path, content, columns={"time": "Time (UTC)"}).events
    assert event.time == datetime(2025, 3, 14, 23, 30, tzinfo=UTC)
    assert (
        read(tmp_path, CLEAN_CSV, timezone=ZoneInfo("Asia/Tokyo")).events[0].time.utcoffset().seconds == 32400
    )


def test_local_times_sort_by_their_regions_zone(tmp_path):
    rows = ("c,NA,2025-03-14 09:00", "b,NA,2025-03-14T12:00Z", "a,rhône,2025-03-14 12:30")
    content = "id,region,time,service,lat,lon\n" + "".join(f"{row},ward,45,4\n" for row in rows)
    assert read(tmp_path, content, catalog=TWO_REGIONS).each("id") == ["a", "b", "c"]
    assert "pass --catalog" in read(tmp_path, content, catalog=None).notes[0]


@pytest.mark.parametrize("written", ["a1 b1 c2 d2", "d2 c2 b1 a1", "c2 d2 a1 b1"])
def test_rows_of_one_time_come_in_the_order_in_which_they_arrived(tmp_path, written):
    rows = "".join(f"{name},2025-03-0{day},ward,45,4\n" for name, day in written.split())
    assert read(tmp_path, "id,date,service,lat,lon\n" + rows).each("id") == list("abcd")


def test_one_wrong_year_does_not_open_the_region_and_shut_out_the_rest(tmp_path):
    outcome = read(tmp_path, CLEAN_CSV.replace("2025-03-14", "1925-03-14"))
    assert outcome.each("id") == ["a1", "a3"]
    assert outcome.problems[0].startswith("log.csv: line 3: time: 1925-03-14")


STOPS = {
    "no time": ("Created Date,service,lat,lon\n", 'pass --column time="Created Date"'),
    "misspelt": ("time,servces,lat,lon\n", 'pass --column services="servces"'),
    "no place": ("time,service\n", "cost:FACILITY"),
    "half a place": ("time,service,lat,cost:lyon\n", "no lon column"),
    "repeated": ("time,time,service,lat,lon\n", "rename all but one"),
    "two times": ("date,created_at,service,lat,lon\n", "choose with --column time=NAME"),
    "misspelt count": ("time,service,lat,lon,cuont\n", "is 'cuont' the count"),
    "misspelt facility": ("time,service,cost:lyno,cost:01\n", "did you mean 'lyon'"),
    "no header": ("".join(ROWS), "line 1: the header is 'a1'"),
    "empty": ("", "it is empty"),
    "date order": ("time,service,lat,lon\n3/4/2025,ward,1,1\n", "--day-first or --month-first"),
    "packed hours": ("time,service,lat,lon\n2025031413,ward,1,1\n", "YYYYMMDDHH"),
    "decimal mark": ("time;service;cost:lyon\n2025-03-01;ward;1.234\n", "--decimal-comma or --decimal-point"),
    "old workbook": (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as .xlsx or CSV"),
}


@pytest.mark.parametrize(("content", "advice"), STOPS.values(), ids=STOPS)
def test_a_doubt_about_the_whole_file_stops_the_run(tmp_path, content, advice):
    with pytest.raises(LeasestreamError, match=re.escape(advice)):
        read(tmp_path, content)


def test_options_resolve_those_doubts(tmp_path):
    content = "time;service;cost:lyon;cuont\n3/4/2025;ward;1.234;2\n"
    [event] = read(tmp_path, content, day_first=True, decimal_comma=True, columns={"count": ""}).events
    assert (event.time, event.costs) == (datetime(2025, 4, 3), {"lyon": 1234})


def test_with_several_regions_one_must_be_named(tmp_path):
    content = "time,service,lat,lon\n2025-03-01,ward,1,1\n"
    with pytest.raises(LeasestreamError, match="--region NAME"):
        read(tmp_path, content, catalog=TWO_REGIONS)
    assert read(tmp_path, content, catalog=TWO_REGIONS, region="NA").each("region") == ["NA"]


BAD_ROWS = {
    "time": (b"x,r,soon,ward,1,1", "time: 'soon' is not a date"),
    "number": (b"x,r,2025-03-04,ward,#REF!,1", "lat: '#REF!' is not a number"),
    "bare comma": (b"x,r,2025-03-04,ward,icu,1,1", "7 cells under 6 headers"),
    "cut short": (b"x,r,2025-03-04,ward", "it ends after 4"),
    "open quote": (b'x,r,2025-03-04,"ward,1,1', "a quote"),
    "stray byte": (b"x\x81,r,2025-03-04,ward,1,1", "--encoding"),
    "totals": (b"Total,,,,3,3", "time: no value"),
}


@pytest.mark.parametrize(("row", "cause"), BAD_ROWS.values(), ids=BAD_ROWS)
def test_a_bad_row_is_reported_with_its_line_and_spoils_no_other(tmp_path, row, cause):
    outcome = read(tmp_path, (HEADER + ROWS[0] + "\n").encode() + row + ("\n" + "".join(ROWS[1:])).encode())
    [problem] = outcome.problems
    assert problem.startswith("log.csv: line 4: ")
    assert cause in problem
    assert outcome.each("id") == ["a1", "a2", "a3"]


def test_two_stray_quotes_do_not_swallow_the_rows_between(tmp_path):
    notes = ("note", '"opens', "plain", 'closes"')
    content = "".join(
        row.replace("\n", f",{note}\n") for row, note in zip([HEADER, *ROWS], notes, strict=True)
    )
    outcome = read(tmp_path, content)
    assert (outcome.each("id"), len(outcome.problems)) == (["a2", "a3"], 1)


def test_a_code_page_that_nothing_shows_is_not_guessed(tmp_path):
    content = CLEAN_CSV.replace("rhône", "").replace("a1", "Москва").encode("cp1251")
    assert "--encoding" in read(tmp_path, content).problems[0]
    assert read(tmp_path, content, encoding="cp1251").each("id")[0] == "Москва"


SHEET = [
    ["Bookings"],
    [],
    [None, "ID", "Date", "Time", "Service", "Cost:lyon"],
    [None, 7, date(2025, 3, 14), time(13, 20), "ward", 1.234],
    [None, "01", datetime(2025, 3, 13), None, "icu", "12,5"],
]


def test_a_workbooks_cells_keep_their_types(tmp_path):
    outcome = read(tmp_path, workbook(Notes=[["Read me"]], Data=SHEET), name="log.xlsx")
    assert outcome.each("id") == ["01", "7"]
    assert outcome.each("time") == [datetime(2025, 3, 13), datetime(2025, 3, 14, 13, 20)]
    assert outcome.each("costs") == [{"lyon": 12.5}, {"lyon": 1.234}]


def test_two_sheets_of_events_need_a_choice(tmp_path):
    content = workbook(March=SHEET, April=SHEET[:4])
    with pytest.raises(LeasestreamError, match="--sheet"):
        read(tmp_path, content)
    assert read(tmp_path, content, sheets=("april",)).each("id") == ["7"]


def test_a_formula_with_no_value_is_not_an_empty_cell(tmp_path):
    [problem] = read(tmp_path, workbook(Data=[*SHEET[:3], [*SHEET[3][:5], "=1+1"]])).problems
    assert "sheet 'Data', row 4: cost:lyon: '#FORMULA" in problem
