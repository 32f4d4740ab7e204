"""A message names the option that mends its problem, and only columns that would do."""

import json
import re

import pytest

from tests.files.town import HOME, at_home, booking, lines, replay


def test_an_id_on_several_rows_leads_to_row_ids(tmp_path):
    content = at_home("Booking ID,date", *(f"R7,2024-05-2{day}" for day in range(4)))
    assert "pass --row-ids" in replay(tmp_path, content).said
    assert replay(tmp_path, content, "--row-ids").days == ["05-20", "05-21", "05-22", "05-23"]


@pytest.mark.parametrize("remedy", ["--column region=", "--map region:Uptown=town --map region:loop=town"])
def test_an_exports_own_regions_are_left_unread_or_mapped(tmp_path, remedy):
    content = at_home("date,region", "2024-05-20,Uptown", "2024-05-20,Loop")
    said = replay(tmp_path, content).said
    assert ("--column region=" in said, "--map region:" in said) == (True, True)
    assert replay(tmp_path, content, remedy).bill == 72.24


@pytest.mark.parametrize("as_json", [False, True])
def test_values_are_mapped_to_services(tmp_path, as_json):
    codes = ("A", "a|MRI", "7", "other")
    table = "id,region,time,service,lat,lon\n" + "".join(
        f"{it},town,2024-05-20,{it},{HOME}\n" for it in codes
    )
    content = lines(*(booking(id=it, service=it) for it in codes)) if as_json else table
    maps = "--map service:a=bed --map service:mri=scan --map 'service:7=scan|bed' --map service:*=scan"
    run = replay(tmp_path, content, f"{maps} --map service:B=bed")
    asked = [sorted(it["assignments"][0]["services"]) for it in run.records("connection")]
    assert asked == [["bed"], ["bed", "scan"], ["bed", "scan"], ["scan"]]
    assert re.findall("--map names the value '(.*?)'", run.said) == ["b"]


def test_only_columns_whose_values_fit_are_advised(tmp_path):
    content = "wait_time,made,first_night,escalations,kind,price\n9,2024-05-01,2024-05-20,0,bed,41.5\n"
    advised = re.findall(r'--column (\w+)="(.*?)"', replay(tmp_path, content).said)
    assert advised == [("time", "made"), ("time", "first_night"), ("services", "kind")]


def test_the_reader_says_which_of_two_columns_it_took(tmp_path):
    said = replay(tmp_path, at_home("date,event_id,booking_id", "2024-05-20,e,b")).said
    assert "'event_id' was read as the id, and not 'booking_id'; --column id=HEADER" in said


def test_a_header_too_far_down_names_the_limit(tmp_path):
    said = replay(tmp_path, "remark\n" * 120 + at_home("date", "2024-05-20")).said
    assert "a header is looked for in the first 100 rows only" in said


@pytest.mark.parametrize("form", [lines, lambda it: json.dumps([it])], ids=["lines", "array"])
def test_a_key_that_no_object_has_stops_the_run_before_a_default_takes_its_place(tmp_path, form):
    content = form(booking(service=None, need="scan"))
    run = replay(tmp_path, content, "--column service=nede --service bed")
    assert (run.status, run.output) == (1, "")
    assert "'nede', which no object has; did you mean 'need'?" in run.said
    assert replay(tmp_path, content, "--column service=need --service bed").bill == 81.12


def test_rejections_are_counted_by_cause(tmp_path):
    rows = (f"massage,{HOME}", "bed,,", f"bed|sauna,{HOME}", f"massage,{HOME}")
    said = replay(tmp_path, "date,service,lat,lon\n" + "".join(f"2024-05-20,{it}\n" for it in rows)).said
    assert "rejected: 3 for unknown services ('massage', 'sauna'), 1 with no place" in said
