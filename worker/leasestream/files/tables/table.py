"""Finds the table in a CSV file, a workbook or a Parquet file: its sheet, its separator and its header.

The header is the row near the top that names the most columns the caller knows, so titles and notes may
stand above it.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, islice

from leasestream.files.limits import MAX_HEADER_ROW
from leasestream.files.source import PARQUET_START, ZIP_START, InputFile
from leasestream.files.tables.delimited import SEPARATORS, TableRow, split_rows, text_lines
from leasestream.files.values.cells import Cell
from leasestream.files.wording import Note, listed, quoted, suggestion
from leasestream.model.errors import LeasestreamError, UsageError
from leasestream.model.names import Names

#: Counts the columns that a row would name, if it were the header.
Fit = Callable[[list[str]], int]

_INVISIBLE = " \t\0\x1a\ufeff\u200b\u200e\u200f\xa0"
_TEXT_FORMULA = re.compile(r'="([^"]*)"')


@dataclass(frozen=True, slots=True)
class TableFile:
    """A header and its rows. Cells are trimmed, short rows are padded, and empty ones are left out."""

    above: list[list[Cell]]
    header: list[str]
    header_line: int
    #: The first rows below the header.
    sample: list[list[Cell]]
    #: The separator of a text file, and the name of a workbook's sheet. Parquet has neither.
    separator: str | None
    sheet: str | None
    _below: Iterator[TableRow]
    #: Why the header may not be the real one.
    doubt: str | None = None

    @property
    def unit(self) -> str:
        return f"sheet {quoted(self.sheet)}, row" if self.sheet else "line" if self.separator else "row"

    def rows(self, used: Iterable[int]) -> Iterator[TableRow]:
        """Faults a row of text that is longer than the header, or too short to reach a used column."""
        width, needed = len(self.header), max(used) + 1
        named = max(number for number, name in enumerate(self.header, 1) if name)
        for line, written, fault in self._below:
            cells = _trimmed(written)
            if not any(cells) or cells == self.header:
                continue
            if fault is None and self.separator is not None:
                if len(cells) > width and any(cells[named:]):
                    fault = (
                        f"{len(cells)} cells under {width} headers; put quotes around any cell that holds "
                    )
                    fault += quoted(self.separator)
                elif len(cells) < needed:
                    fault = f"it ends after {len(cells)} of the header's {width} cells"
            yield line, cells + [""] * (width - len(cells)), fault


@contextmanager
def open_table(
    source: InputFile, fit: Fit, note: Note, sheet: str | None = None, known_names: Iterable[str] = ()
) -> Iterator[TableFile]:
    """Opens a file's table. `known_names` are likely to be in it, and help to tell its code page."""
    if source.peek(len(ZIP_START)).startswith(ZIP_START):
        from leasestream.files.tables.workbooks import open_sheets

        with open_sheets(source) as sheets:
            yield _in_workbook(sheets, fit, note, sheet)
    elif source.peek(len(PARQUET_START)).startswith(PARQUET_START):
        from leasestream.files.tables.parquet import parquet_rows

        rows = parquet_rows(source)
        top = list(islice(rows, MAX_HEADER_ROW))
        yield _table(top, 0, chain(top[1:], rows), None, None)
    else:
        yield _in_text(text_lines(source, known_names, note), fit)


def sheets_with_tables(source: InputFile, fit: Fit, note: Note) -> list[str]:
    """Lists the sheets whose header names two or more known columns."""
    from leasestream.files.tables.workbooks import open_sheets

    with open_sheets(source) as sheets:
        known = {
            name: _best_row(list(islice(rows(), MAX_HEADER_ROW)), fit)[0][0] for name, rows in sheets.items()
        }
    if others := [name for name in known if known[name] < 2]:
        note(f"sheets not read, since they hold no such table: {listed(others)}")
    return [name for name in known if name not in others]


def _in_text(lines: Iterator[str], fit: Fit) -> TableFile:
    top = list(islice(lines, MAX_HEADER_ROW))
    splits = {separator: list(split_rows(top, separator, 1, width=0)) for separator in SEPARATORS}
    headers = {separator: _best_row(rows, fit) for separator, rows in splits.items()}
    separator = max(SEPARATORS, key=lambda it: headers[it][0])
    rows, index = splits[separator], headers[separator][1]
    line, cells, _ = rows[index] if rows else (0, [], None)
    below = islice(split_rows(chain(top[line - 1 :], lines), separator, line, len(cells)), 1, None)
    return _doubted(_table(rows, index, below, separator, None), len(top), fit)


def _in_workbook(
    sheets: dict[str, Callable[[], Iterator[TableRow]]], fit: Fit, note: Note, wanted: str | None
) -> TableFile:
    if wanted is not None:
        if (name := Names(sheets).match(wanted)) is None:
            hint = suggestion(wanted, sheets) or f"; its sheets are {listed(sheets)}"
            raise UsageError(f"there is no sheet {quoted(wanted)}{hint}")
        sheets = {name: sheets[name]}
    tops = {name: list(islice(rows(), MAX_HEADER_ROW)) for name, rows in sheets.items()}
    headers = {name: _best_row(top, fit) for name, top in tops.items()}
    if not headers:
        raise LeasestreamError("the workbook has no sheet of cells")
    name = max(headers, key=lambda it: headers[it][0])
    (known, _), index = headers[name]
    rivals = {other: it[0][0] for other, it in headers.items() if other != name and it[0][0] > 1}
    if known in rivals.values():
        raise LeasestreamError(
            f"the sheets {listed([name, *rivals])} each hold such a table; put their rows on one sheet, "
            "or for a log choose with --sheet NAME or --all-sheets"
        )
    if rivals:
        note(f"only the sheet {quoted(name)} was read, and not {listed(rivals)}")
    table = _table(tops[name], index, islice(sheets[name](), index + 1, None), None, name)
    return _doubted(table, len(tops[name]), fit)


def _doubted(table: TableFile, rows_seen: int, fit: Fit) -> TableFile:
    if rows_seen < MAX_HEADER_ROW or fit(table.header) >= 2:
        return table
    remedy = "if it is further down, take out the rows above it"
    return replace(table, doubt=f"a header is looked for in the first {MAX_HEADER_ROW} rows only; {remedy}")


def _best_row(rows: list[TableRow], fit: Fit) -> tuple[tuple[int, int], int]:
    """How well the likeliest header fits, and its index. Where no name is known, the first widest row."""
    scores = []
    for _, cells, _ in rows:
        names = [str(cell) for cell in _trimmed(cells)]
        known = fit(names)
        scores.append((known, sum(map(bool, names)) if known < 2 else 0))
    best = max(scores, default=(0, 0))
    return best, scores.index(best) if scores else 0


def _table(
    top: list[TableRow], index: int, below: Iterator[TableRow], separator: str | None, sheet: str | None
) -> TableFile:
    header = [str(cell) for cell in _trimmed(top[index][1])] if top else []
    if not any(header):
        raise LeasestreamError(f"it is empty, or has no header in its first {MAX_HEADER_ROW} rows")
    above = [_trimmed(cells) for _, cells, _ in top[:index]]
    sample = [_trimmed(cells) for _, cells, _ in top[index + 1 :]]
    return TableFile(above, header, top[index][0], sample, separator, sheet, below)


def _trimmed(cells: list[Cell]) -> list[Cell]:
    return [_trim(cell) if isinstance(cell, str) else cell for cell in cells]


def _trim(cell: str) -> str:
    text = cell.strip(_INVISIBLE).strip()
    # Exports write a code as ="01" to keep a spreadsheet from dropping its zero.
    formula = _TEXT_FORMULA.fullmatch(text) if text[:1] == "=" else None
    return formula[1] if formula else text
