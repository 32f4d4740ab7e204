"""The sheets of an xlsx workbook, as rows of cells that read like those of a CSV file."""

import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from functools import partial
from itertools import repeat
from typing import IO, Any

import openpyxl
from openpyxl.utils import column_index_from_string

from leasestream.files.limits import MAX_SHEET_ROWS, MAX_WORKBOOK_PART_BYTES
from leasestream.files.source import CHUNK_BYTES, InputFile, check_packing
from leasestream.files.tables.delimited import TableRow
from leasestream.files.values.cells import Cell
from leasestream.files.wording import printable
from leasestream.model.errors import LeasestreamError

#: Stands for a formula that no spreadsheet has worked out, which would otherwise look like an empty cell.
_UNCOMPUTED = "#FORMULA: open the workbook in a spreadsheet and save it"
_FORMULA = re.compile(rb"<(\w+:)?f[ >]")
_MERGE = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_LONGEST_TAG = 64
_SHEETS = "xl/worksheets/"


@dataclass(slots=True)
class _Traits:
    """What openpyxl does not tell of a sheet that it streams."""

    has_formulas: bool = False
    #: For the row on which cells are merged downwards: their column, and the last row.
    merges: dict[int, dict[int, int]] = field(default_factory=dict)


@contextmanager
def open_sheets(source: InputFile) -> Iterator[dict[str, Callable[[], Iterator[TableRow]]]]:
    """For each sheet's name, a function that reads its rows from the top."""
    file = source.as_file()
    with _workbook_errors():
        traits = _inspect(file)
        load = partial(openpyxl.load_workbook, file, read_only=True, keep_links=False)
        values: Any = load(data_only=True)
        formulas = load() if any(it.has_formulas for it in traits.values()) else None
        sheets = {
            it.title: partial(_rows, it, formulas and formulas[it.title], traits[it._worksheet_path])
            for it in values.worksheets
        }
    yield dict(sheets)


@contextmanager
def _workbook_errors() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are about styles and extensions, which are not read.
        try:
            yield
        except LeasestreamError:
            raise
        except Exception as error:  # On a damaged file, openpyxl lets out whatever its parsers raise.
            cause = printable(str(error)[:100])
            raise LeasestreamError(
                f"not a readable xlsx workbook ({cause}); save it again, or as CSV"
            ) from None


def _inspect(file: IO[bytes]) -> dict[str, _Traits]:
    """Refuses an archive beyond the limits, and gives the traits of each sheet by its path."""
    packed_bytes = file.seek(0, os.SEEK_END)
    with zipfile.ZipFile(file) as archive:
        parts = archive.infolist()
        check_packing(packed_bytes, sum(part.file_size for part in parts))
        sheets = [part for part in parts if part.filename.startswith(_SHEETS)]
        if not sheets:
            raise LeasestreamError(
                "this zip archive is no xlsx workbook; unpack it, or save it as .xlsx or CSV"
            )
        if (
            sum(part.file_size for part in parts) - sum(it.file_size for it in sheets)
            > MAX_WORKBOOK_PART_BYTES
        ):
            raise LeasestreamError(
                f"its texts take more than {MAX_WORKBOOK_PART_BYTES:,} bytes; save it as CSV"
            )
        return {sheet.filename: _traits(archive.open(sheet)) for sheet in sheets}


def _traits(content: IO[bytes]) -> _Traits:
    traits, seen = _Traits(), b""
    with content:
        while chunk := content.read(CHUNK_BYTES):
            seen = seen[-_LONGEST_TAG:] + chunk
            traits.has_formulas = traits.has_formulas or bool(_FORMULA.search(seen))
            for letters, first, last in _MERGE.findall(seen):
                if int(last) > int(first):
                    column = column_index_from_string(letters.decode()) - 1
                    traits.merges.setdefault(int(first), {})[column] = int(last)
    return traits


def _rows(values: Any, formulas: Any, traits: _Traits) -> Iterator[TableRow]:
    """A cell that is merged downwards gives its value to each of its rows, as it does on the screen."""
    rows = zip(_cells(values), _cells(formulas) if traits.has_formulas else repeat(()), strict=False)
    merged: dict[int, tuple[int, Cell]] = {}
    for number in range(1, MAX_SHEET_ROWS + 2):
        with _workbook_errors():
            if (row := next(rows, None)) is None:
                return
            cells = [_read(cell) for cell in row[0]]
            for column, cell in enumerate(row[1]):
                if cell.data_type == "f" and cells[column] == "" and row[0][column].data_type == "n":
                    cells[column] = _UNCOMPUTED
        merged = {column: merge for column, merge in merged.items() if merge[0] >= number}
        if any(cell != "" for cell in cells):
            for column, (_, value) in merged.items():
                cells += [""] * (column + 1 - len(cells))
                cells[column] = value
        for column, last_row in traits.merges.get(number, {}).items():
            merged[column] = last_row, cells[column] if column < len(cells) else ""
        yield number, cells, None
    raise LeasestreamError(f"a sheet has more than {MAX_SHEET_ROWS:,} rows, which no spreadsheet writes")


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # Some programs state too few rows, and openpyxl would stop there.
    yield from sheet.iter_rows()


def _read(cell: Any) -> Cell:
    value = cell.value
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime):
        return (value.date() if value.time() == time() else value).isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, float) and not (value.is_integer() and abs(value) < 1e19):
        return value
    if isinstance(value, int | float):
        # A code such as 01 is often stored as the number 1, and shown with the format 00.
        digits = cell.number_format
        return str(int(value)).zfill(len(digits) if set(digits) == {"0"} else 0)
    return str(value)
