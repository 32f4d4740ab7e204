"""A file of the rows that could not be used. It is itself a log, to be mended and replayed."""

import base64
import os
from codecs import BOM_UTF8
from contextlib import ExitStack
from itertools import count
from typing import BinaryIO

import orjson

from leasestream.files.encodings import is_utf8
from leasestream.files.logs.objects.loading import load_object
from leasestream.files.logs.parts import Part
from leasestream.files.output.destination import AnyPath, open_output
from leasestream.files.output.spreadsheet import PROBLEM_COLUMN, cells_as_csv, csv_header
from leasestream.files.values.cells import Cell
from leasestream.files.wording import Note, printable
from leasestream.model.errors import EventError


class DeadLetterFiles:
    """Writes unusable rows. Those of another shape than the first go to `NAME-2`, `NAME-3` and so on."""

    def __init__(self, path: AnyPath, report: Note) -> None:
        self._path = os.fspath(path)
        self._report = report
        self._files: dict[tuple[str, ...], BinaryIO] = {}
        self.closing = ExitStack()
        self._first = self.closing.enter_context(open_output(path))

    def save(
        self, part: Part, line: int, written: bytes | list[Cell], error: EventError, problem: str
    ) -> None:
        """Writes one row. A table's follows a first cell that says where it was and what is wrong."""
        header, separator = part.reading.header or [], part.reading.separator
        if (shape := (separator, *header)) not in self._files:
            self._files[shape] = self._another(part) if self._files else self._first
            self._files[shape].write(csv_header([PROBLEM_COLUMN, *header], separator) if header else b"")
        self._files[shape].write(
            _json_letter(written, part.name, line, error)
            if isinstance(written, bytes)
            else cells_as_csv([problem, *written], separator)
        )

    def _another(self, part: Part) -> BinaryIO:
        stem, suffix = os.path.splitext(self._path)
        path = next(
            it for n in count(len(self._files) + 1) if not os.path.lexists(it := f"{stem}-{n}{suffix}")
        )
        self._report(
            f"note: {part.name}: its rows have another shape, so they are saved in {printable(path)}"
        )
        return self.closing.enter_context(open_output(path))


def _json_letter(raw: bytes, file: str, line: int, error: EventError) -> bytes:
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
