"""CSV for a spreadsheet to open, in which no cell can run as a formula."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

from leasestream.files.values.cells import Cell
from leasestream.model.decisions import Record

#: The first column of a table of dead letters.
PROBLEM_COLUMN = "unreadable"

DECISION_COLUMNS = (
    *("type", "id", "region", "seq", "day", "client", "facility", "service", "lease_type"),
    *("start", "end", "cost", "late", "reason", "explanation", "days", "lease", "refund"),
)

# A spreadsheet set up for semicolons or tabs may start a cell after either, whatever the quotes say.
_CELL_START = r"(\A|[;\t\r\n])"
_FORMULA_START = r"""(?=['"\s\x00-\x1f]*[-+=@\uff0d\uff0b\uff1d\uff20])"""
_UNGUARDED = re.compile(rf"{_CELL_START}{_FORMULA_START}|\A(?=[\t\r])")
_GUARDED = re.compile(rf"{_CELL_START}'{_FORMULA_START}")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+([.,][0-9]+)?")


def guard(text: str) -> str:
    """Puts an apostrophe before whatever a spreadsheet would take for a formula."""
    return _UNGUARDED.sub(r"\1'", text)


def unguard(cell: Cell) -> Cell:
    return _GUARDED.sub(r"\1", cell) if isinstance(cell, str) else cell


def csv_header(names: Sequence[str], separator: str = ",") -> bytes:
    """The header row, after a byte-order mark, without which Excel takes UTF-8 for a code page."""
    return codecs.BOM_UTF8 + _written([map(guard, names)], separator)


def cells_as_csv(cells: Iterable[Cell], separator: str) -> bytes:
    """One row of a user's table. Its negative numbers stay numbers."""
    return _written(
        [[it if _NEGATIVE_NUMBER.fullmatch(str(it)) else _guarded(it) for it in cells]], separator
    )


def decisions_as_csv(records: Iterable[Record]) -> bytes:
    """A row for each decision, and for a connection or a move one for each facility.

    A move's refund has a row of its own, so that `cost` sums to the bill.
    """
    return _written(([_guarded(row.get(it)) for it in DECISION_COLUMNS] for row in _flattened(records)), ",")


def _guarded(value: object) -> object:
    return guard(value) if isinstance(value, str) else value


def _written(rows: Iterable[Iterable[object]], separator: str) -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue().encode(errors="surrogateescape")


def _flattened(records: Iterable[Record]) -> Iterator[Record]:
    for record in records:
        row = record | {
            "late": "true" if record.get("late") else None,
            "explanation": record.get("explanation") or record.get("message"),
        }
        for assignment in record.get("assignments", ()):
            yield row | assignment | {"service": "|".join(assignment["services"]), "refund": None}
        if "assignments" not in record:
            yield row
        elif record.get("refund"):
            yield row | {"cost": -record["refund"]}
