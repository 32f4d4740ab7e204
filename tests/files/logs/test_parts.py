"""Parquet, archives, and several files or sheets as one log."""

import io
import struct
import zipfile
from datetime import date, datetime
from decimal import Decimal

import pyarrow
import pyarrow.parquet

from tests.files.samples import read, workbook, write
from tests.files.town import at_home, booking, command, lines, replay

EARLY, LATE = at_home("date", "2024-05-20", "2024-05-22"), at_home("Day", "2024-05-21")


def parquet(**columns):
    file = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.table(columns), file)
    return file.getvalue()


def archive(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return file.getvalue()


def test_parquet_keeps_its_types(tmp_path):
    content = parquet(
        id=["007", None],
        time=pyarrow.array([1741958400_000_000_123] * 2, pyarrow.timestamp("ns", "Europe/Paris")),
        services=[["ward", "icu"], ["NA"]],
        home=pyarrow.array([{"lat": 45.7, "lon": 4}] * 2, pyarrow.struct({"lat": "float32", "lon": "int8"})),
        km=[Decimal("1.234"), None],
    )
    outcome = read(tmp_path, content, columns={"lat": "home.lat", "lon": "home.lon", "cost:lyon": "km"})
    assert (outcome.each("id"), outcome.each("services")) == (["007", "row-2"], [["ward", "icu"], ["NA"]])
    assert (outcome.each("lat"), outcome.each("costs")) == ([45.7] * 2, [{"lyon": 1.234}, None])
    assert outcome.events[0].time == datetime.fromisoformat("2025-03-14T13:20:00Z")


def test_a_parquet_point_is_read_and_a_damaged_file_is_refused(tmp_path):
    point = struct.pack("<bIdd", 1, 1, -87.6, 41.8)
    content = parquet(date=[date(2024, 5, 20), None], service=["bed"] * 2, geometry=[point] * 2)
    run = replay(tmp_path, content)
    assert (run.bill, "log: row 2: time: no value" in run.said) == (61.12, True)
    assert "not a readable Parquet file" in replay(tmp_path, content[:-9]).said


def test_several_files_merge_by_time_and_number_their_rows_through(tmp_path):
    write(tmp_path, "late.csv", LATE)
    write(tmp_path, "last.jsonl", lines(booking(time="2024-05-21T23:00")))
    run = replay(tmp_path, EARLY, "late.csv last.jsonl")
    assert (run.status, run.clients) == (0, ["1", "3", "k1", "2"])
    write(tmp_path, "decisions", run.output)
    assert command(tmp_path, "audit log late.csv last.jsonl decisions --catalog town.json").status == 0
    assert "named twice" in replay(tmp_path, EARLY, "./log").said


def test_each_file_answers_for_its_own_rows(tmp_path):
    write(tmp_path, "late.csv", LATE.replace("05-21", "05-41"))
    said = replay(tmp_path, EARLY.replace("05-22", "05-42"), "late.csv --dead-letters mend.csv").said
    assert ("log: line 3: " in said, "late.csv: line 2: " in said) == (True, True)
    for path in (tmp_path / "mend.csv", tmp_path / "mend-2.csv"):
        path.write_bytes(path.read_bytes().replace(b",2024-05-4", b",2024-05-2"))
    assert command(tmp_path, "replay mend.csv mend-2.csv --catalog town.json --policy cheapest").clients == [
        "3",
        "2",
    ]


def test_an_archive_gives_its_data_files(tmp_path):
    files = {"b/late.csv": LATE, "a.csv": EARLY, "README.txt": "hello", "__MACOSX/._a.csv": "\0"}
    run = replay(tmp_path, archive(files))
    assert (run.clients, "files not read: 'README.txt'" in run.said) == (["1", "3", "2"], True)
    mixed = archive(files | {"staff.csv": "name,wing\nAda,1\n"})
    assert "choose the others with --member" in replay(tmp_path, mixed).said
    assert replay(tmp_path, mixed, "--member late*").days == ["05-21"]
    assert "zip archive" in replay(tmp_path, mixed[:-30]).said


def test_several_sheets_are_one_log(tmp_path):
    early, late = ([row.split(",") for row in it.splitlines()] for it in (EARLY, LATE))
    content = workbook(Cover=[["Report"]], Early=early, Late=late)
    assert "--all-sheets" in replay(tmp_path, content).said
    for options in ("--all-sheets", "--sheet early --sheet late"):
        assert replay(tmp_path, archive({"both.xlsx": content}), options).clients == ["1", "3", "2"]
