"""`optimum` as a user runs it."""

import json

from tests.analysis.folders import BOOKINGS, INPUTS, write_bookings, write_inputs
from tests.files.commands import run


def test_json_has_the_bound_and_the_best_plan(tmp_path):
    write_inputs(tmp_path)
    done = run(tmp_path, "optimum", *INPUTS, "--json")
    found = json.loads(done.stdout)
    assert (done.returncode, found["lower_bound"], found["best_known"]) == (0, 33, 33)
    assert found["bill"] == {
        "leases": 25,
        "connections": 8,
        "dormant_fees": 0,
        "refusals": 0,
        "refunds": 0,
        "total": 33,
    }


def test_hopeless_arrivals_are_counted_and_unreadable_rows_reported(tmp_path):
    write_inputs(tmp_path, "2025-03-05,spa,2\n2025-03-05,help,lots\n")
    done = run(tmp_path, "optimum", *INPUTS)
    assert done.returncode == 1
    assert "best known: 33.00" in done.stdout
    assert "left out: 1 arrival" in done.stdout
    assert "line 7" in done.stderr


def test_a_time_limit_must_be_a_number(tmp_path):
    write_inputs(tmp_path)
    assert run(tmp_path, "optimum", *INPUTS, "--time-limit", "nan").returncode == 2


def test_it_says_who_is_turned_away_and_what_it_passed_over(tmp_path):
    write_bookings(tmp_path)
    done = run(tmp_path, "optimum", *BOOKINGS)
    assert "best known: 42.00" in done.stdout
    assert "turned away: 1 client" in done.stdout
    assert (done.returncode, "passed over 1 lease_end event" in done.stderr) == (0, True)
