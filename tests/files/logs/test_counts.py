"""Counts for each service, and running totals."""

import json

import pytest

from tests.files.town import HOME, at_home, booking, replay

TOTALS = at_home("date,seen", *(f"2024-05-2{day},{total}" for day, total in enumerate((1, 4, 4, 6))))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (f"date,Count:SCAN,count:bed,lat,lon\n2024-05-20,1,2,{HOME}\n2024-05-21,0,,{HOME}", ""),
        (
            f"date,beds,scans,lat,lon\n2024-05-20,2,1,{HOME}",
            "--column count:bed=beds --column count:scan=scans",
        ),
        (json.dumps([booking(id=1, n={"b": 2, "s": 1})]), "--column count:bed=n.b --column count:scan=n.s"),
    ],
)
def test_each_service_has_a_count_of_its_own(tmp_path, content, options):
    run = replay(tmp_path, content, options)
    assert (run.clients, run.bill) == (["1#bed#1", "1#bed#2", "1#scan"], 153.36)
    assert "for 3 arrivals: 3 served" in run.said


def test_columns_named_after_services_are_offered_as_counts(tmp_path):
    content = f"date,new_bed,new_scan,lat,lon\n2024-05-20,2,1,{HOME}"
    assert '--column count:bed="new_bed" --column count:scan="new_scan"' in replay(tmp_path, content).said


def test_running_totals_give_their_differences(tmp_path):
    run = replay(tmp_path, TOTALS, "--column count=seen --running-totals")
    assert run.days == ["05-20", *["05-21"] * 3, *["05-23"] * 2]
    later = replay(tmp_path, TOTALS, "--column count=seen --running-totals --from 2024-05-22")
    assert later.days == ["05-23"] * 2


def test_each_series_runs_by_itself_and_a_correction_adds_nobody(tmp_path):
    rows = ("22,a,4", "20,a,3", "21,a,2", "20,b,1", "22,b,2")
    content = at_home("date,wing,count", *(f"2024-05-{row}" for row in rows))
    assert "--column series=HEADER" in replay(tmp_path, content, "--running-totals").said
    run = replay(tmp_path, content, "--running-totals --column series=wing")
    assert (run.status, run.days) == (0, ["05-20"] * 4 + ["05-22"] * 2)
    assert "line 4: the running total falls from 3 to 2" in run.said


def test_totals_do_not_pass_for_daily_counts_unseen(tmp_path):
    assert "pass --running-totals" in replay(tmp_path, TOTALS, "--column count=seen").said
    assert "running" not in replay(tmp_path, TOTALS.replace("22,4", "22,2"), "--column count=seen").said
    named, options = TOTALS.replace("seen", "cumulative"), "--column count=cumulative"
    assert replay(tmp_path, named, options).status == 1
    assert len(replay(tmp_path, named, f"{options} --no-running-totals").days) == 15
