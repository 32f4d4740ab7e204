"""A Parquet file, as rows of cells that read like those of a CSV file."""

import math
import struct
from collections.abc import Iterator
from datetime import date, time
from decimal import Decimal
from typing import Any

import pyarrow
import pyarrow.parquet

from leasestream.files.source import InputFile
from leasestream.files.tables.delimited import TableRow
from leasestream.files.values.cells import Cell
from leasestream.files.wording import printable
from leasestream.model.errors import LeasestreamError

_BATCH_ROWS = 1024
#: A point in well-known binary, as GeoParquet has it: little-endian, of type 1.
_POINT = struct.Struct("<5sdd")
_POINT_START = b"\1\1\0\0\0"


def parquet_rows(source: InputFile) -> Iterator[TableRow]:
    """The header, as row 0, and then the rows. The fields of a nested column are named as in `data.lat`."""
    try:
        file = pyarrow.parquet.ParquetFile(source.as_file())
        yield 0, list(_flat(file.schema_arrow.empty_table()).column_names), None
        number = 0
        for batch in file.iter_batches(_BATCH_ROWS):
            columns = [_cells(column) for column in _flat(pyarrow.Table.from_batches([batch])).columns]
            for cells in zip(*columns, strict=True):
                number += 1
                yield number, list(cells), None
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        cause = printable(str(error)[:100])
        raise LeasestreamError(f"not a readable Parquet file ({cause}); export it again") from None


def _flat(table: Any) -> Any:
    while any(pyarrow.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()
    return table


def _cells(column: Any) -> list[Cell]:
    kind = column.type
    if pyarrow.types.is_timestamp(kind):  # Python's times end at microseconds.
        column = column.cast(pyarrow.timestamp("us", kind.tz), safe=False)
    elif pyarrow.types.is_time64(kind):
        column = column.cast(pyarrow.time64("us"), safe=False)
    elif pyarrow.types.is_duration(kind):
        column = column.cast(pyarrow.duration("us"), safe=False)
    elif pyarrow.types.is_float32(kind):  # By way of text, 40.7 stays 40.7.
        column = column.cast(pyarrow.string()).cast(pyarrow.float64())
    return [_cell(value) for value in column.to_pylist()]


def _cell(value: object) -> Cell:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, float | Decimal):
        number = float(value)
        return "" if math.isnan(number) else str(int(value)) if number.is_integer() else number
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bytes):
        if len(value) == _POINT.size and value.startswith(_POINT_START):
            return "POINT ({!r} {!r})".format(*_POINT.unpack(value)[1:])
        return value.decode(errors="surrogateescape")
    if isinstance(value, list):
        return f"[{', '.join(str(_cell(item)) for item in value)}]" if value else ""
    return str(value)
