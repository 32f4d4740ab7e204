"""A file of the rows that could not be used. It is itself a log, to be mended and replayed."""

import base64
from codecs import BOM_UTF8

import orjson

from leasestream.files.encodings import is_utf8
from leasestream.files.logs.messages import load_object
from leasestream.files.logs.reading import Cell, Reading
from leasestream.files.output.spreadsheet import PROBLEM_COLUMN, cells_as_csv, csv_header
from leasestream.model.errors import EventError


def table_header(reading: Reading) -> bytes:
    return csv_header([PROBLEM_COLUMN, *reading.header], reading.separator) if reading.header else b""


def table_letter(reading: Reading, cells: list[Cell], problem: str) -> bytes:
    """The row, after a first cell that says where it was and what is wrong."""
    return cells_as_csv([problem, *cells], reading.separator)


def json_letter(raw: bytes, file: str, line: int, error: EventError) -> bytes:
    """The object as it was written, with one more key. What is no object is kept under that key."""
    problem = {
        "file": file,
        "line": line,
        "field": error.field,
        "reason": error.reason,
        "message": str(error),
    }
    text = b" ".join(raw.removeprefix(BOM_UTF8).strip().splitlines())
    if text.startswith(b"{") and text.endswith(b"}") and is_utf8(text) and _has_keys(raw):
        return text[:-1] + b"," + orjson.dumps({PROBLEM_COLUMN: problem})[1:] + b"\n"
    original = {"original": raw.decode()} if is_utf8(raw) else {"base64": base64.b64encode(raw).decode()}
    return orjson.dumps({PROBLEM_COLUMN: problem | original}) + b"\n"


def _has_keys(raw: bytes) -> bool:
    try:
        return bool(load_object(raw))
    except EventError:
        return False
