"""A dead-letter file loses nothing, and gives the missing events once it is mended."""

import base64
import json

from leasestream.files.logs.log import MOST_REPORTED
from tests.files.samples import message, read


def test_a_table_of_dead_letters_keeps_ids_counts_and_cells(tmp_path):
    letters = tmp_path / "letters.csv"
    content = "date;service;count;lat;lon\n2025-03-01;ward;1;45;4\nsoon;=icu;2;45,5;-4,5\n"
    read(tmp_path, content, dead_letters=letters)
    saved = letters.read_text(encoding="utf-8")
    assert "log.csv: line 3: time: 'soon'" in saved
    assert ";=icu" not in saved

    mended = read(tmp_path, saved.replace(";soon;", ";2025-03-02;"))
    assert mended.each("id") == ["2#1", "2#2"]
    assert (mended.events[0].services, mended.events[0].lon) == (["=icu"], -4.5)


def test_json_dead_letters_are_the_objects_with_their_cause(tmp_path):
    letters = tmp_path / "letters.jsonl"
    read(
        tmp_path,
        b"\n".join([message(), message(id="b", lat=99), b"{oops", b"\x81"]),
        "log.jsonl",
        dead_letters=letters,
    )
    objects = [json.loads(line) for line in letters.read_bytes().splitlines()]
    causes = [it["unreadable"] for it in objects]
    assert [(it["line"], it["field"]) for it in causes] == [(2, "lat"), (3, None), (4, None)]
    assert causes[1]["original"] == "{oops"
    assert base64.b64decode(causes[2]["base64"]) == b"\x81"

    mended = read(tmp_path, letters.read_bytes().replace(b'"lat": 99', b'"lat": 45'), "mended.jsonl")
    assert (mended.each("id"), len(mended.problems)) == (["b"], 2)


def test_rows_beyond_those_shown_are_still_counted_and_saved(tmp_path):
    letters = tmp_path / "letters.jsonl"
    outcome = read(tmp_path, '{"id": 1}\n' * 150, "log.jsonl", dead_letters=letters)
    assert (len(outcome.problems), outcome.log.unreadable) == (MOST_REPORTED, 150)
    assert len(letters.read_bytes().splitlines()) == 150
