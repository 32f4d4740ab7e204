"""What `replay` prints, writes and exits with."""

import csv
import json
import os
import pty
import subprocess
from contextlib import suppress

import pytest

from tests.files.commands import LEASESTREAM, run
from tests.files.samples import CLEAN_CSV, CONTENT, message, write

REPLAY = ("replay", "--catalog", "catalog.json", "--policy", "cheapest")


@pytest.fixture
def folder(tmp_path):
    write(tmp_path, "catalog.json", json.dumps(CONTENT))
    write(tmp_path, "log.csv", CLEAN_CSV)
    return tmp_path


def start(folder, *arguments, **streams):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | streams
    return subprocess.Popen([*LEASESTREAM, *REPLAY, *arguments], cwd=folder, **pipes)


def test_decisions_go_to_standard_output_and_the_bill_to_standard_error(folder):
    result = run(folder, *REPLAY, "log.csv")
    records = [json.loads(line) for line in result.stdout.splitlines()]
    assert (result.returncode, records[-1]["type"], records[-1]["day"]) == (0, "day_closed", "2025-03-15")
    assert "3 rows: 3 served, 0 rejected, 0 repeated, 0 unreadable" in result.stderr
    assert f"{sum(record.get('cost', 0) for record in records):,.2f} = " in result.stderr

    kept_open = run(folder, *REPLAY, "-", "--keep-open", stdin=CLEAN_CSV).stdout
    assert result.stdout.startswith(kept_open)
    assert json.loads(kept_open.splitlines()[-1])["client"] == "a3"


def test_every_row_is_accounted_for_and_a_bad_one_gives_status_1(folder):
    tick = b'{"type":"tick","region":"rh\\u00f4ne","time":"2025-03-16"}'
    lines = [
        message(),
        message(),
        message(lat=1),
        message(id="b", services="spa"),
        b"{",
        message(region="ronne"),
        tick,
    ]
    write(folder, "log.jsonl", b"\n".join([*lines, message(id="c")]))
    result = run(folder, *REPLAY, "log.jsonl", "--out", "out.jsonl", "--dead-letters", "letters.jsonl")
    assert (result.returncode, result.stdout) == (1, "")
    assert "8 rows: 2 served, 1 rejected, 1 repeated, 3 unreadable, 1 tick" in result.stderr
    assert "log.jsonl: line 3: id" in result.stderr
    assert "log.jsonl: line 6: region: the catalog has no region 'ronne'" in result.stderr
    assert "--sort" in result.stderr
    assert '"client":"c"' in (folder / "out.jsonl").read_text()
    assert len((folder / "letters.jsonl").read_bytes().splitlines()) == 3


def test_counts_options_and_csv_output(folder):
    write(
        folder,
        "counts.csv",
        "When,Hour,region,N,km\n3/4/2025,9,,3,1\n4/4/2025,9,,0,1\n4/4/2026,9,x,2,1\n5/4/2026,9,,1,1\n",
    )
    mapping = ("time=When", "time=Hour", "count=N", "cost:lyon=km")
    options = [word for pair in mapping for word in ("--column", pair)]
    result = run(
        folder, *REPLAY, "counts.csv", *options, "--service", "ward", "--day-first", "--out", "out.csv"
    )
    assert (
        "4 rows (1 with a count of 0) for 6 arrivals: 4 served, 0 rejected, 0 repeated, 2 unreadable"
        in result.stderr
    )
    assert result.stderr.count("line 4: region") == 1
    assert "line 5: this arrival comes 367 days after" in result.stderr
    assert "2025-04-03,1#3,lyon,ward" in (folder / "out.csv").read_text()


@pytest.mark.parametrize(
    "log", ["when,what\n1,2\n", '{"id": "no event"}\n'], ids=["wrong header", "no usable row"]
)
def test_a_failed_run_leaves_the_old_output(folder, log):
    write(folder, "out.jsonl", "old")
    result = run(folder, *REPLAY, "-", "--out", "out.jsonl", stdin=log)
    assert (result.returncode, (folder / "out.jsonl").read_text()) == (1, "old")
    assert sorted(os.listdir(folder)) == ["catalog.json", "log.csv", "out.jsonl"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("absent.csv",), "cannot be opened"),
        (("log.csv", "--out", "./log.csv"), "would overwrite"),
        (("log.csv", "--dead-letters", "catalog.json"), "would overwrite"),
        (("log.csv", "--column", "tmie=When"), "did you mean 'time'"),
        (("log.csv", "--encoding", "zlib"), "unknown encoding"),
        (("log.csv", "--catalog", "log.csv"), "needs a column named facility"),
    ],
)
@pytest.mark.slow
def test_wrong_usage_gives_status_2(folder, arguments, cause):
    result = run(folder, *REPLAY, *arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr


def test_a_live_pipe_is_answered_at_once_and_a_closed_one_ends_quietly(folder):
    with start(folder, "-") as replay:
        replay.stdin.write(message() + b"\n")
        replay.stdin.flush()
        assert json.loads(replay.stdout.readline())["type"] == "lease"
        replay.stdout.close()
        replay.stdin.close()
        assert (replay.stderr.read(), replay.wait()) == (b"", 0)


def test_a_terminated_run_leaves_no_file(folder):
    with start(folder, "-", "--out", "out.jsonl") as replay:
        replay.stdin.write(message(id=None) + b"\n")
        replay.stdin.flush()
        assert b"line 1: id" in replay.stderr.readline()
        replay.terminate()
        assert replay.wait() != 0
    assert sorted(os.listdir(folder)) == ["catalog.json", "log.csv"]


def test_a_terminal_gets_a_progress_bar(folder, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = pty.openpty()
    shown = b""
    with start(folder, "log.csv", "--out", "out.jsonl", stderr=terminal), suppress(OSError):
        os.close(terminal)
        while chunk := os.read(screen, 4096):
            shown += chunk
    os.close(screen)
    assert b"100%" in shown
    assert b"3 served" in shown


def test_a_misspelt_facility_in_costs_is_pointed_out(folder):
    facility = next(iter(CONTENT["regions"]["rhône"]["facilities"]))
    result = run(folder, *REPLAY, "-", stdin=message(costs={facility: 3, "lyonn": 1}).decode())
    assert result.returncode == 0
    assert "gives a cost for 'lyonn', which is not in the catalog" in result.stderr


def test_the_summary_and_the_csv_account_for_bookings(folder):
    room = {"services": {"ward": {"prices": {"day": 10}, "capacity": 1, "max_leases": 1}}}
    region = {"stays": True, "refusal_cost": 100, "currency": "EUR", "lease_types": {"day": 1}}
    facilities = {"near": room, "far": room}
    write(folder, "catalog.json", json.dumps({"regions": {"rhône": region | {"facilities": facilities}}}))
    both, near = {"near": 2, "far": 7}, {"near": 2}
    lines = [
        message(id="moved", costs=both, start="2025-03-20"),
        message(id="full", costs=near, start="2025-03-20"),
        message(id="dropped", costs=near, start="2025-03-21"),
        message(id="gone", costs=near, start="2025-03-22"),
        message(id="gone", type="cancellation"),
        message(type="catalog", catalog=region | {"facilities": {"far": room}}),
    ]
    write(folder, "log.jsonl", b"\n".join(lines))
    result = run(folder, *REPLAY, "log.jsonl", "--format", "csv")
    assert result.stderr.splitlines()[:3] == [
        "6 rows: 3 served, 1 rejected, 0 repeated, 0 unreadable, 1 cancellation, 1 tick or catalog change",
        "after places were lost: 1 move, 1 turned away",
        "bill (cheapest): 207.00 EUR = 0.00 leases + 13.00 connections + 0.00 dormant fees + 200.00 refusals"
        " - 6.00 refunds",
    ]
    assert "1 stay not yet over" in result.stderr
    rows = list(csv.DictReader(result.stdout.lstrip("\ufeff").splitlines()))
    assert sum(float(row["cost"] or 0) for row in rows) == 207
    assert sum(float(row["refund"] or 0) for row in rows) == 4


def test_places_where_and_the_note_on_ignored_stays(folder):
    write(folder, "places.csv", "station,lat,lon\n01,45.76,4.84\n")
    lines = [message(id=it, lat=None, lon=None, data={"at": "01", "kind": it}, days=2) for it in "ab"]
    options = ("--places", "places.csv", "--column", "place=data.at", "--where", "data.kind!=b")
    result = run(folder, *REPLAY, "-", *options, stdin=b"\n".join(lines).decode())
    assert "1 row: 1 served" in result.stderr
    assert "note: a gives a start or days, which were ignored" in result.stderr
