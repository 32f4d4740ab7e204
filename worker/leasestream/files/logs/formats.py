"""Tells a log's format from its content, and from its name only where the content could be either."""

import re
from codecs import BOM_UTF8

from leasestream.files.encodings import wide_encoding
from leasestream.files.logs.context import Context
from leasestream.files.logs.objects.lists import wrapped_lists
from leasestream.files.logs.objects.reader import read_json_array, read_json_lines
from leasestream.files.logs.reading import Reading
from leasestream.files.source import PARQUET_START, ZIP_START, InputFile
from leasestream.files.wording import Note

_SAMPLE_BYTES = 64 * 1024
_LINE_SUFFIXES = (".jsonl", ".ndjson")
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".xlsx", ".parquet")
_OBJECT_LINE = re.compile(rb'(?:\A|[\r\n])[ \t]*\{[ \t]*"')
_SPREAD_OUT = re.compile(rb"[\[{][ \t]*[\r\n]")
_ARRAY = re.compile(rb"\[\s*[{\]]")


def start_reading(source: InputFile, sheet: str | None, context: Context, note: Note) -> Reading:
    options, start = context.options, source.peek(len(PARQUET_START))
    is_text = not start.startswith((ZIP_START, PARQUET_START))
    if is_text and (
        encoding := wide_encoding(start) or (None if start.startswith(BOM_UTF8) else options.encoding)
    ):
        source.recode(encoding)
    form = options.input_format or _format_of(source) if is_text else "table"
    if form == "table":
        from leasestream.files.logs.rows.reader import read_table_log

        return read_table_log(source, sheet, context, note)
    lists = None if options.input_format == "jsonl" else wrapped_lists(source, options, note)
    if form == "jsonl" and lists is None:
        return read_json_lines(source, context, note)
    return read_json_array(source, lists, context, note)


def _format_of(source: InputFile) -> str:
    # The usual case needs only the first bytes, so that a live pipe is answered at once.
    if _OBJECT_LINE.match(_content(source.peek(8))):
        return "jsonl"
    start = _content(source.peek(_SAMPLE_BYTES))
    first, *others = start.splitlines() or [b""]
    if _SPREAD_OUT.match(start) or _ARRAY.match(start):
        # In a log of lines, the first can be unreadable like any other.
        whole_lines = [line for line in others if line.startswith(b'{"') and line.rstrip().endswith(b"}")]
        closed = first.rstrip().endswith(b"]") or (source.suffix in _LINE_SUFFIXES and len(whole_lines) > 1)
        return "jsonl" if whole_lines and (closed or first.strip() == b"{") else "json"
    if source.suffix in _TABLE_SUFFIXES:
        return "table"
    if not start or _OBJECT_LINE.search(start):
        return "jsonl"
    has_cells = re.search(rb"[,;\t|]", first) and not first.startswith((b"{", b"["))
    return "jsonl" if source.suffix in (*_LINE_SUFFIXES, ".json") and not has_cells else "table"


def _content(start: bytes) -> bytes:
    return start.removeprefix(BOM_UTF8).lstrip()
