"""Output is whole or absent, and users' text in it stays text."""

import csv
import gzip
import io
import os

import pytest

from leasestream.engine.dispatcher import Dispatcher
from leasestream.files.logs.messages import parse_event
from leasestream.files.output.describe import describe
from leasestream.files.output.destination import open_output
from leasestream.files.output.spreadsheet import DECISION_COLUMNS, decisions_as_csv, guard, unguard
from leasestream.model.errors import LeasestreamError, UsageError
from tests.files.samples import CATALOG, message, write


def fail_halfway(path):
    with open_output(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt


def test_a_failed_run_leaves_the_old_file_and_no_other(tmp_path):
    path = write(tmp_path, "out", "old")
    with pytest.raises(KeyboardInterrupt):
        fail_halfway(path)
    assert (os.listdir(tmp_path), path.read_text()) == (["out"], "old")


def test_a_replaced_file_keeps_its_mode_and_links(tmp_path):
    path, link = write(tmp_path, "out.gz", "old"), tmp_path / "link.gz"
    path.chmod(0o600)
    link.symlink_to(path)
    with open_output(link) as file:
        file.write(b"new")
    assert (gzip.decompress(path.read_bytes()), path.stat().st_mode & 0o777) == (b"new", 0o600)


def test_a_place_that_cannot_be_written(tmp_path):
    with pytest.raises(UsageError, match="cannot write"), open_output(tmp_path / "absent" / "out"):
        pass
    with pytest.raises(LeasestreamError, match="No space left"), open_output("/dev/full") as file:
        file.write(b"x")


@pytest.mark.parametrize(
    "text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "\r=1", "a;=1", "a\n=1", "'=1"]
)
def test_no_cell_can_start_a_formula_under_any_separator(text):
    guarded = guard(text)
    pieces = guarded.replace(";", "\n").replace("\t", "\n").splitlines()
    assert not any(piece.strip().startswith(tuple("=+-@")) for piece in pieces)
    assert unguard(guarded).lstrip("'") == text.lstrip("'")


def decide(*messages):
    dispatcher = Dispatcher(CATALOG, "cheapest")
    records = [record for raw in messages for record in dispatcher.feed(parse_event(raw))]
    return [*records, *dispatcher.finish()], dispatcher.bill


def test_the_cost_column_sums_to_the_bill():
    records, bill = decide(message(id="=cmd()", services=["icu", "NA"]), message(id="b", services=["spa"]))
    rows = list(csv.DictReader(io.StringIO(decisions_as_csv(records).decode()), DECISION_COLUMNS))
    assert sum(float(row["cost"] or 0) for row in rows) == pytest.approx(float(bill.total))
    connections = {(it["client"], it["facility"], it["service"]) for it in rows if it["type"] == "connection"}
    assert connections == {("'=cmd()", "lyon", "icu"), ("'=cmd()", "01", "NA")}
    assert "spa" in next(row["explanation"] for row in rows if row["type"] == "rejection")


def test_every_decision_is_described_on_one_harmless_line():
    records, _ = decide(message(id="a\x1b[2J\n\u202e", services=["icu"]), message(id="b", services=["spa"]))
    lines = [describe(record) for record in records]
    assert [line.split()[2] for line in lines] == ["lease", "connect", "reject", "fee", "day"]
    assert all(line.isprintable() for line in lines)


@pytest.mark.parametrize(
    ("record", "words"),
    [
        ({"type": "booking_cancelled", "days": 2, "cost": -12}, "cancel   b: 2 days freed, 12.00 refunded"),
        ({"type": "rejection", "message": "full", "cost": 400}, "reject   b, for 400.00: full"),
        ({"type": "turned_away", "message": "full", "cost": 9}, "b from 06-02 to 06-05, for 9.00: full"),
    ],
)
def test_a_description_says_what_was_charged_or_refunded(record, words):
    usual = {"day": "2025-03-14", "region": "r", "client": "b", "start": "06-02", "end": "06-05"}
    assert describe(usual | record).endswith(words)
