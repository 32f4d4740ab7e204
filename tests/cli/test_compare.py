"""`compare` as a user runs it."""

import json

from leasestream.policies.registry import POLICIES
from tests.analysis.folders import BOOKINGS, CATALOG, INPUTS, write_bookings, write_inputs
from tests.files.commands import run


def test_json_has_every_policy_and_seed_beside_the_optimum(tmp_path):
    write_inputs(tmp_path)
    (case,) = json.loads(run(tmp_path, "compare", *INPUTS, "--seeds", "2", "--json").stdout)["catalogs"]
    bills = {(each["policy"], each["seed"]): each["bill"] for each in case["runs"]}
    assert list(bills) == [(policy, seed) for policy in POLICIES for seed in (0, 1)]
    assert bills["cheapest", 1] == {
        "leases": 40,
        "connections": 8,
        "dormant_fees": 1,
        "refusals": 0,
        "refunds": 0,
        "total": 49,
    }
    assert case["optimum"]["best_known"] == 33


def test_a_second_catalog_shows_what_a_price_would_change(tmp_path):
    write_inputs(tmp_path)
    (tmp_path / "dearer.yaml").write_text(CATALOG.replace("day: 10", "day: 12"))
    done = run(tmp_path, "compare", *INPUTS, "--catalog", "dearer.yaml", "--policy", "cheapest")
    assert [line.split() for line in done.stdout.splitlines() if line.startswith("cheapest")] == [
        ["cheapest", "40.00", "8.00", "1.00", "49.00", "1.485"],
        ["cheapest", "48.00", "8.00", "1.00", "57.00", "1.727", "+8.00"],
    ]


def test_the_optimum_can_be_left_out(tmp_path):
    write_inputs(tmp_path)
    done = run(tmp_path, "compare", *INPUTS, "--time-limit", "0", "--seed", "3", "--seed", "4")
    assert (done.returncode, "optimum" in done.stdout, "means of 2 seeds" in done.stdout) == (0, False, True)


def test_lease_days_after_the_logs_end_are_pointed_out(tmp_path):
    write_inputs(tmp_path)
    done = run(
        tmp_path, "compare", *INPUTS, "--time-limit", "0", "--policy", "cheapest", "--policy", "longest"
    )
    assert done.stdout.endswith("after the log's end: longest 7.14\n")  # 2 days of a week at 25


def test_refusals_refunds_and_the_turned_away_get_columns(tmp_path):
    write_bookings(tmp_path)
    done = run(tmp_path, "compare", *BOOKINGS, "--policy", "cheapest")
    assert [" ".join(line.split()) for line in done.stdout.splitlines()[1:4]] == [
        "policy leases connections dormant fees refusals refunds total turned away x optimum",
        "cheapest 10.00 4.00 0.00 30.00 -2.00 42.00 1 1.000",
        "optimum 10.00 2.00 0.00 30.00 0.00 42.00 1 1.000",
    ]
    assert (done.returncode, "passed over 1 lease_end event" in done.stderr) == (0, True)
