"""Cuts a JSON array into its items, without holding more than one in memory."""

import codecs
import json
import re
from collections.abc import Iterator
from itertools import islice

from leasestream.files.limits import TOO_DEEP
from leasestream.files.source import CHUNK_BYTES, Source
from leasestream.model.errors import LeasestreamError
from leasestream.model.limits import MAX_MESSAGE_BYTES, MAX_NESTING

_NEXT_VALUE = re.compile(r"[^\s,\[\]\ufeff]|\Z")
_decode_one = json.JSONDecoder(parse_int=str).raw_decode


def array_items(source: Source) -> Iterator[tuple[int, bytes]]:
    """Each item's line and text. Objects may also follow each other with no array around them."""
    window = _Window(source)
    open_arrays = 0
    while window.has_more or window.position < len(window.text):
        gap = window.take(window.start_of_value())
        open_arrays += gap.count("[") - gap.count("]")
        if open_arrays > MAX_NESTING:
            raise window.fault(TOO_DEEP)
        end = window.end_of_value()
        if end is None:
            window.extend()
        elif end > window.position:
            yield window.line, window.take(end).encode(errors="surrogateescape")
    if open_arrays:
        raise window.fault("the array is not closed; the file may have been cut short")


class _Window:
    """The stretch of the file in hand."""

    def __init__(self, source: Source) -> None:
        self._chunks = codecs.iterdecode(source.chunks(), "utf-8", "surrogateescape")
        self.text, self.position, self.line, self.has_more = "", 0, 1, True

    def extend(self) -> None:
        """About doubles what is left, so that a long value is not parsed again for every chunk of it."""
        rest = self.text[self.position :]
        more = "".join(islice(self._chunks, 1 + len(rest) // CHUNK_BYTES))
        self.text, self.position, self.has_more = rest + more, 0, bool(more)

    def take(self, end: int) -> str:
        taken, self.position = self.text[self.position : end], end
        self.line += taken.count("\n")
        return taken

    def start_of_value(self) -> int:
        return next(_NEXT_VALUE.finditer(self.text, self.position)).start()

    def end_of_value(self) -> int | None:
        """None if the value may go on beyond the window."""
        try:
            end = (
                _decode_one(self.text, self.position)[1] if self.position < len(self.text) else self.position
            )
        except RecursionError:
            raise self.fault(TOO_DEEP) from None
        except json.JSONDecodeError as error:
            if self.has_more and len(self.text) - self.position <= MAX_MESSAGE_BYTES:
                return None
            self.take(error.pos)
            otherwise = f", or an event is over {MAX_MESSAGE_BYTES:,} bytes" if self.has_more else ""
            raise self.fault(f"not JSON: {error.msg}{otherwise}") from None
        return None if end == len(self.text) and self.has_more else end

    def fault(self, cause: str) -> LeasestreamError:
        return LeasestreamError(f"line {self.line}: {cause}")
