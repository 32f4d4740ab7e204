"""`--where` chooses rows, and `--column` reaches into nested JSON."""

import json

import pytest

from leasestream.files.logs.options import Condition
from leasestream.model.errors import LeasestreamError
from tests.files.samples import arrival, read, workbook

ROWS = [["City", 1], ["resort", 2], ["city", 2], ["", 2]]
HEADER = ["Hotel kind", "beds", "time", "service", "lat", "lon"]
CELLS = [HEADER, *([*row, "2025-03-14", "ward", 45, 4] for row in ROWS)]
OBJECTS = [dict(zip(HEADER, row, strict=True)) for row in CELLS[1:]]
FORMS = {
    "log.csv": "".join(",".join(map(str, row)) + "\n" for row in CELLS),
    "log.xlsx": workbook(Data=CELLS),
    "log.json": json.dumps(OBJECTS),
    "log.jsonl": "\n".join(map(json.dumps, OBJECTS)),
}


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize(
    ("conditions", "ids"),
    [
        ([("hotel_kind", "CITY", True)], "13"),
        ([("hotel kind", "city", False), ("hotel kind", "", False)], "2"),
        ([("hotel kind", "city", True), ("Hotel Kind", "resort", True), ("beds", "2", True)], "23"),
    ],
)
def test_kept_rows_keep_their_numbers_and_the_rest_are_counted(tmp_path, name, conditions, ids):
    where = tuple(Condition(*it) for it in conditions)
    outcome = read(tmp_path, FORMS[name], name, where=where, row_ids=True, region="rhône")
    assert outcome.each("id") == list(ids)
    assert outcome.notes[-1].endswith(f"--where left out {4 - len(ids)} of 4 rows")


def test_a_row_that_is_left_out_is_not_read(tmp_path):
    content = FORMS["log.csv"] + "inn,1,3/4/2025,ward,x,y\n"
    outcome = read(tmp_path, content, where=(Condition("hotel kind", "inn", False),))
    assert (len(outcome.events), outcome.problems) == (4, [])


def test_a_misspelt_header_or_key_does_not_pass_unseen(tmp_path):
    where = (Condition("bedz", "1", False),)
    with pytest.raises(LeasestreamError, match="--where names 'bedz', which is not there; did you mean"):
        read(tmp_path, FORMS["log.csv"], where=where)
    notes = read(tmp_path, FORMS["log.json"], "log.json", where=where, columns={"place": "data.x"}).notes
    assert [note.split(": ")[2].split(",")[0] for note in notes] == [
        "--where names 'bedz'",
        "--column names 'data.x'",
    ]


@pytest.mark.parametrize(
    ("nested", "lat", "lon"),
    [
        ({"data": {"lat": 46, "Lon": 2}}, "data.lat", "data.lon"),
        ({"data.lat": 46, "a.b": {"c": 2}}, "data.lat", "a.b.c"),
        ({"geometry": {"coordinates": [2, 46]}}, "geometry.coordinates.1", "geometry.coordinates.0"),
        ({"payload": '{"lat": 46, "lon": 2}'}, "payload.lat", "payload.lon"),
    ],
)
def test_a_dotted_name_reaches_inside(tmp_path, nested, lat, lon):
    outcome = read(tmp_path, json.dumps(arrival(**nested)), "log.jsonl", columns={"lat": lat, "lon": lon})
    assert (outcome.each("lat"), outcome.each("lon"), outcome.notes) == ([46], [2], [])
