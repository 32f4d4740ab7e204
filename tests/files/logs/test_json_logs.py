"""JSON Lines are read as the worker reads them, and an array as a table in its own order."""

import gzip
import json

import pytest

from leasestream.files.logs.log import Log
from leasestream.files.source import CHUNK_BYTES
from leasestream.model.errors import LeasestreamError
from tests.files.samples import arrival, message, read, write

OBJECTS = [arrival(id="b", time="2025-03-15T10:00:00Z"), arrival(id="a"), arrival(id="c")]
LINES = "".join(json.dumps(it, ensure_ascii=False) + "\n" for it in OBJECTS)

VARIANTS = {
    "byte-order mark": LINES.encode("utf-8-sig"),
    "utf-16": LINES.encode("utf-16"),
    "windows-1252": LINES.encode("cp1252"),
    "gzip in two members": gzip.compress(LINES.encode()[:50]) + gzip.compress(LINES.encode()[50:]),
    "crlf and blank lines": "\n \n" + LINES.replace("\n", "\r\n\r\n"),
    "cr": LINES.replace("\n", "\r"),
    "array": json.dumps(OBJECTS),
    "indented array": json.dumps(OBJECTS, indent=2).encode("utf-16"),
    "array of lines": "[" + ",\n".join(LINES.splitlines()) + ",\n]",
    "indented objects": "\n".join(json.dumps(it, indent=2) for it in OBJECTS),
}


@pytest.mark.parametrize("name", ["log.jsonl", "log"])
@pytest.mark.parametrize("content", VARIANTS.values(), ids=VARIANTS)
def test_a_variant_gives_the_same_events_in_the_files_order(tmp_path, content, name):
    outcome = read(tmp_path, content, name)
    assert (outcome.each("id"), outcome.each("region"), outcome.problems) == (list("bac"), ["rhône"] * 3, [])


def test_sort_puts_it_in_time_order(tmp_path):
    assert read(tmp_path, LINES, "log.jsonl", sort=True).each("id") == list("acb")


@pytest.mark.parametrize("first", ["junk", "a, b", "[1, 2]", '[{"id": 1}]', "{", '{"id": '])
def test_an_unreadable_first_line_does_not_change_the_format(tmp_path, first):
    outcome = read(tmp_path, f"{first}\n{LINES}", "log.jsonl")
    assert (outcome.each("id"), len(outcome.problems)) == (list("bac"), 1)


def test_lines_get_no_defaults_unless_asked(tmp_path):
    content = message(id=None, region=None)
    assert "pass --region NAME" in read(tmp_path, content, "log.jsonl").problems[0]
    [event] = read(tmp_path, content, "log.jsonl", region="rhône", row_ids=True).events
    assert (event.id, event.region) == ("1", "rhône")


def test_an_array_gets_a_tables_defaults_and_date_order(tmp_path):
    objects = [arrival(id=None, region=None, time=time) for time in ("1/2/2025", "13/2/2025")]
    outcome = read(tmp_path, json.dumps(objects), "log.json")
    assert [(it.id, it.region, it.time.month) for it in outcome.events] == [
        ("1", "rhône", 2),
        ("2", "rhône", 2),
    ]


def test_column_maps_keys_and_turns_counts_on(tmp_path):
    content = message(time=None, count=2, **{"Created Date": "2025-03-01"})
    outcome = read(tmp_path, content, "log.jsonl", columns={"time": "created date"})
    assert (outcome.each("id"), "--column count=count" in outcome.notes[0]) == (["a1"], True)
    outcome = read(tmp_path, content, "log.jsonl", columns={"time": "created date", "count": "count"})
    assert outcome.each("id") == ["a1#1", "a1#2"]


def test_lines_are_counted_rightly_across_reads(tmp_path):
    """The first read ends between a CR and its LF."""
    padding = "x" * (CHUNK_BYTES - 1 - len(message(note="")))
    [problem] = read(tmp_path, message(note=padding) + b"\r\n" + message() + b"\r\n{", "log.jsonl").problems
    assert problem.startswith("log.jsonl: line 3: not JSON")


def test_a_long_array_is_read_across_reads_with_its_lines(tmp_path):
    objects = [arrival(id=f"é{n}") for n in range(2000)]
    outcome = read(
        tmp_path, "[\n" + ",\n".join(json.dumps(it, ensure_ascii=False) for it in [*objects, 7]) + "]", "log"
    )
    assert outcome.each("id") == [it["id"] for it in objects]
    assert outcome.problems == ["log: line 2002: expected a JSON object, not 7"]


@pytest.mark.parametrize("cut", [1, 20])
def test_an_array_that_was_cut_short_stops_the_run(tmp_path, cut):
    with pytest.raises(LeasestreamError, match=r"line \d+: (not JSON|the array is not closed)"):
        read(tmp_path, json.dumps(OBJECTS, indent=1)[:-cut], "log.json")


def test_messages_are_a_lines_own_bytes_even_if_unreadable(tmp_path):
    lines = [message(extra=1), b"\xff not json"]
    with Log(write(tmp_path, "log.jsonl", b"\n".join(lines))) as log:
        sent = list(log.messages(None))
    assert [raw for raw, _ in sent] == lines
    assert [event is None for _, event in sent] == [False, True]
    assert log.unreadable == 1
