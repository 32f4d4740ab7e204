"""CSV and its kin, as rows of cells.

A quote that is never closed makes a CSV parser swallow the rows after it. Here it spoils only its own
line, and reading goes on from the next.
"""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from tempfile import TemporaryFile

from leasestream.files.encodings import WESTERN, code_page, is_utf8
from leasestream.files.source import InputFile
from leasestream.files.values.cells import Cell
from leasestream.files.wording import Note, quoted

SEPARATORS = ",;\t|"

#: A row's first line, its cells, and why they cannot be trusted, if so.
TableRow = tuple[int, list[Cell], str | None]

_SAMPLE_BYTES = 256 * 1024
_OPEN_QUOTE = 'a quote (") opens a cell and does not close it; close it, and double any quote inside'


def text_lines(source: InputFile, known_names: Iterable[str], note: Note) -> Iterator[str]:
    """Decodes once the whole file is seen. Bytes that cannot be decoded become lone surrogates."""
    with TemporaryFile() as file:
        sample = bytearray()
        for lines in source.lines():
            block = b"\n".join(lines) + b"\n"
            file.write(block)
            if len(sample) < _SAMPLE_BYTES and not is_utf8(block):
                sample += b"\n".join(line for line in lines if not is_utf8(line))[:_SAMPLE_BYTES] + b"\n"
        page = code_page(bytes(sample), known_names) if sample else None
        if page is not None:
            note(f"it is not UTF-8 and was read as {page}; if names look wrong, save it as UTF-8")
        file.seek(0)
        for line in file:
            # Western text is never valid UTF-8 by chance, so a file that was put together may hold both.
            in_utf8 = page is None or (page == WESTERN and is_utf8(line))
            yield line.decode("utf-8" if in_utf8 else str(page), "surrogateescape").lstrip("\ufeff")


def split_rows(lines: Iterable[str], separator: str, first_line: int, width: int) -> Iterator[TableRow]:
    feed = _Feed(lines)
    reader = csv.reader(feed, delimiter=separator, skipinitialspace=True, strict=True)
    space_after_quote = re.compile(rf'" +(?={re.escape(separator)}|$)')
    line = first_line
    while True:
        feed.taken.clear()
        fault = None
        try:
            cells: list[Cell] = list(next(reader))
            # Two stray quotes can pair up, and turn the whole rows between them into one cell.
            if len(feed.taken) > 1 and all(text.count(separator) >= width - 1 > 0 for text in feed.taken):
                fault = _OPEN_QUOTE
        except StopIteration:
            return
        except csv.Error as error:
            too_long = len(feed.taken) == 1 and "field limit" in str(error)
            fault = (
                f"a cell is longer than {csv.field_size_limit():,} characters" if too_long else _OPEN_QUOTE
            )
        if fault is not None:
            first, *others = feed.taken
            trimmed = space_after_quote.sub('"', first)
            feed.again.extendleft(reversed(others))
            if trimmed != first:
                feed.again.appendleft(trimmed)
                continue
            cells, feed.taken[:] = list(first.rstrip("\n").split(separator)), [first]
        yield line, cells, fault
        line += len(feed.taken)


def undecodable(cells: Iterable[object]) -> str | None:
    """Why these cells are not text, if one of them is not."""
    for cell in cells:
        if isinstance(cell, str) and not cell.isascii() and re.search("[\udc80-\udcff]", cell):
            shown = quoted(cell.encode(errors="surrogateescape").decode(errors="replace"))
            return f"{shown} is not UTF-8 text; save the file as UTF-8, or for a log pass --encoding"
    return None


class _Feed:
    """Lines for the parser, which remembers those of the row in hand and can give some again."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._lines = iter(lines)
        self.taken: list[str] = []
        self.again: deque[str] = deque()

    def __iter__(self) -> Iterator[str]:
        return self

    def __next__(self) -> str:
        line = self.again.popleft() if self.again else next(self._lines)
        self.taken.append(line)
        return line
