"""Cuts a JSON array into its items, without holding more than one in memory."""

import codecs
import json
import re
from collections.abc import Generator, Iterator
from itertools import islice

from leasestream.files.limits import TOO_DEEP
from leasestream.files.logs.objects.lists import KeyPath, WrappedLists
from leasestream.files.logs.objects.loading import as_object
from leasestream.files.source import CHUNK_BYTES, InputFile
from leasestream.files.wording import quoted
from leasestream.model.errors import LeasestreamError
from leasestream.model.limits import MAX_MESSAGE_BYTES, MAX_NESTING

_REST_OF_NUMBER = re.compile(r"[-+.eE]*")
_NEXT_VALUE = re.compile(r"[^\s,\[\]\ufeff]|\Z")
_NEXT_MARK = re.compile(r"[^\s,]")
_decode_one = json.JSONDecoder(parse_int=str).raw_decode


def array_items(source: InputFile, lists: WrappedLists | None = None) -> Iterator[tuple[int, bytes]]:
    """Each item's line and text. Objects may also follow each other with no array around them."""
    window = _Window(source)
    open_arrays = 0
    while window.has_more or window.position < len(window.text):
        gap = window.take(window.start_of_value())
        open_arrays += gap.count("[") - gap.count("]")
        if open_arrays > MAX_NESTING:
            raise window.fault(TOO_DEEP)
        if lists and window.text.startswith("{", window.position):
            line = window.line
            if not (yield from _wrapped_items(window, lists, ())):
                raise LeasestreamError(
                    f"line {line}: this object has no list under {quoted('.'.join(lists.paths[0]))}"
                )
        elif (end := window.end_of_value()) is None:
            window.extend()
        elif end > window.position:
            yield window.line, window.take(end).encode(errors="surrogateescape")
    if open_arrays:
        raise window.fault("the array is not closed; the file may have been cut short")


def _wrapped_items(
    window: "_Window", lists: WrappedLists, path: KeyPath
) -> Generator[tuple[int, bytes], None, bool]:
    """Goes through the object that starts here. Returns whether it had a list of events."""
    if len(path) > MAX_NESTING:
        raise window.fault(TOO_DEEP)
    found = False
    window.pass_over("{")
    while window.next_mark() != "}":
        if window.next_mark() != '"':
            raise window.fault("not JSON: expected a key in double quotes")
        inner = (*path, json.loads(window.value()))
        window.pass_over(":")
        if window.next_mark() == "{":
            found |= yield from _wrapped_items(window, lists, inner)
        elif window.next_mark() == "[":
            found |= yield from _listed_items(window, lists, inner)
        else:
            window.value()
    window.pass_over("}")
    return found


def _listed_items(
    window: "_Window", lists: WrappedLists, path: KeyPath
) -> Generator[tuple[int, bytes], None, bool]:
    window.pass_over("[")
    is_taken = None
    while window.next_mark() != "]":
        line, text = window.line, window.value()
        if is_taken is None:
            is_taken = lists.takes(path, as_object(text))
        if is_taken:
            yield line, text.encode(errors="surrogateescape")
    window.pass_over("]")
    return lists.takes(path, None) if is_taken is None else is_taken


class _Window:
    """The slice of the file that is in memory."""

    def __init__(self, source: InputFile) -> None:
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

    def next_mark(self) -> str:
        """The next character that is no space or comma. It stays to be taken."""
        while not (mark := _NEXT_MARK.search(self.text, self.position)):
            if not self.has_more:
                raise self.fault("an object is not closed; the file may have been cut short")
            self.take(len(self.text))
            self.extend()
        self.take(mark.start())
        return mark[0]

    def pass_over(self, mark: str) -> None:
        if self.next_mark() != mark:
            raise self.fault(f"not JSON: expected {mark!r}")
        self.take(self.position + 1)

    def value(self) -> str:
        while (end := self.end_of_value()) is None:
            self.extend()
        return self.take(end)

    def start_of_value(self) -> int:
        return next(_NEXT_VALUE.finditer(self.text, self.position)).start()

    def end_of_value(self) -> int | None:
        """Where the next value ends, or None if it may go on beyond the window."""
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
        return None if self.has_more and _REST_OF_NUMBER.fullmatch(self.text, end) else end

    def fault(self, cause: str) -> LeasestreamError:
        return LeasestreamError(f"line {self.line}: {cause}")
