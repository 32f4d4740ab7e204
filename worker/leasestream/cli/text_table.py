"""Prints rows of users' text in aligned columns."""

from collections.abc import Iterable, Sequence

import click
from rich.cells import cell_len

from leasestream.files.wording import printable


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Prints the rows, indented. A header that starts with `>` aligns its column to the right."""
    lines = [[header.lstrip(">") for header in headers], *([printable(cell) for cell in row] for row in rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        text = ""
        for header, width, cell in zip(headers, widths, line, strict=True):
            gap = " " * (width - cell_len(cell))
            text += f"  {gap}{cell}" if header.startswith(">") else f"  {cell}{gap}"
        click.echo(text.rstrip())
