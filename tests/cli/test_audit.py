"""`audit` as a user runs it."""

import json

from tests.analysis.folders import BOOKINGS, INPUTS, write_bookings, write_inputs
from tests.files.commands import run


def test_it_passes_what_replay_wrote_and_names_what_was_changed(tmp_path):
    write_inputs(tmp_path)
    decisions = run(tmp_path, "replay", *INPUTS, "--policy", "cheapest").stdout
    (tmp_path / "saved.jsonl").write_text(decisions, encoding="utf-16")
    sound = run(tmp_path, "audit", *INPUTS, "saved.jsonl")
    assert sound.returncode == 0
    assert "bill: 49.00 = 40.00 leases + 8.00 connections + 1.00 dormant fees" in sound.stdout

    broken = run(tmp_path, "audit", *INPUTS, "-", "--json", stdin=decisions.replace('"cost":10', '"cost":9'))
    verdict = json.loads(broken.stdout)
    assert (broken.returncode, verdict["ok"]) == (1, False)
    assert (verdict["fault"]["rule"], verdict["fault"]["line"]) == ("lease_price", 1)


def test_a_file_that_holds_no_decisions_is_named(tmp_path):
    write_inputs(tmp_path)
    missing = run(tmp_path, "audit", *INPUTS, "nowhere.jsonl")
    assert (missing.returncode, "nowhere.jsonl: cannot be opened" in missing.stderr) == (2, True)
    table = run(tmp_path, "audit", *INPUTS, "events.csv")
    assert (table.returncode, "broken rule readable: events.csv, line 1" in table.stdout) == (1, True)


def test_refusals_and_refunds_are_in_the_bill(tmp_path):
    write_bookings(tmp_path)
    decisions = run(tmp_path, "replay", *BOOKINGS, "--policy", "cheapest").stdout
    done = run(tmp_path, "audit", *BOOKINGS, "-", stdin=decisions)
    assert (done.returncode, "2 served, 1 rejected, 1 cancelled" in done.stdout) == (0, True)
    assert (
        "38.00 = 10.00 leases + 4.00 connections + 0.00 dormant fees + 30.00 refusals - 6.00 refunds"
        in done.stdout
    )
