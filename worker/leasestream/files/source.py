"""A file or standard input as bytes: unpacked if it is gzip, and read as soon as there is any to read."""

import codecs
import gzip
import io
import os
import stat
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import PurePath
from tempfile import TemporaryFile
from typing import IO, Self

from leasestream.files.limits import FREE_UNPACKED_BYTES, MAX_LINE_BYTES, MAX_PACKING_RATIO
from leasestream.files.wording import printable
from leasestream.model.errors import LeasestreamError, UsageError

#: Small enough that the events and decisions of one read stay in the processor's cache.
CHUNK_BYTES = 64 * 1024
ZIP_START = b"PK\x03\x04"
PARQUET_START = b"PAR1\x15"

_STANDARD_INPUT = 0
_GZIP_START = b"\x1f\x8b"
_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password; save it as .xlsx or CSV",
    b"%PDF": "a PDF; export the data as CSV",
    b"SQLite format": "an SQLite database; export the table as CSV",
    b"BZh91AY": "packed with bzip2; unpack it, or use gzip",
    b"\xfd7zXZ": "packed with xz; unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it, or use gzip",
    _GZIP_START: "packed with gzip twice; unpack it once",
}


class InputFile:
    """A file or standard input, opened on entering. Its errors leave the file's name out."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = os.fspath(path)
        self.name = "standard input" if self._path == "-" else printable(self._path)
        self.suffix = PurePath(self._path.lower().removesuffix(".gz")).suffix
        #: The size as stored, if known, and how much of it has been read.
        self.size: int | None = None
        self.position = 0
        self._closing = ExitStack()
        self._ahead = b""
        self._copy: IO[bytes] | None = None

    def __enter__(self) -> Self:
        try:
            target = _STANDARD_INPUT if self._path == "-" else self._path
            file = self._closing.enter_context(io.FileIO(target, closefd=self._path != "-"))
        except OSError as error:
            raise UsageError(f"cannot be opened: {error.strerror}") from None
        status = os.fstat(file.fileno())
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
        self._chunks = self._stored(file)
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()

    def unpack(self) -> None:
        """Takes gzip off, if it is on, and refuses kinds of file that no reader knows."""
        if self.peek(len(_GZIP_START)).startswith(_GZIP_START):
            self._chunks = self._unpacked(self.chunks())
        for start, kind in _OTHER_KINDS.items():
            if self.peek(4).startswith(start):
                raise LeasestreamError(f"this is {kind}")

    def recode(self, encoding: str) -> None:
        """Converts the bytes from `encoding` to UTF-8 from here on."""
        self._chunks = _recoded(self.chunks(), encoding)

    def peek(self, size: int) -> bytes:
        """At least `size` of the next bytes, unless they end sooner. They stay to be read."""
        parts, length = [self._ahead], len(self._ahead)
        while length < size and (chunk := next(self._chunks, b"")):
            parts.append(chunk)
            length += len(chunk)
        self._ahead = b"".join(parts)
        return self._ahead

    def chunks(self) -> Iterator[bytes]:
        ahead, self._ahead = self._ahead, b""
        return _after(ahead, self._chunks)

    def as_file(self) -> IO[bytes]:
        """All the bytes in a temporary file, for formats that are read from their end. `peek` still works."""
        if self._copy is None:
            start = self.peek(CHUNK_BYTES)
            self._copy = self._closing.enter_context(TemporaryFile())  # noqa: SIM115
            self._copy.writelines(self.chunks())
            self._ahead = start
        self._copy.seek(0)
        return self._copy

    def lines(self) -> Iterator[list[bytes]]:
        """The lines that each read completes, without their ends: LF, CRLF or CR."""
        unfinished = bytearray()
        after_cr = False
        for chunk in self.chunks():
            text = chunk.removeprefix(b"\n") if after_cr else chunk
            after_cr = chunk.endswith(b"\r")
            lines = text.splitlines()
            tail = lines.pop() if text and not text.endswith((b"\n", b"\r")) else b""
            if lines:
                lines[0] = bytes(unfinished + lines[0])
                unfinished.clear()
                yield lines
            unfinished += tail
            if len(unfinished) > MAX_LINE_BYTES:
                raise LeasestreamError(f"a line is longer than {MAX_LINE_BYTES:,} bytes, which is the limit")
        if unfinished:
            yield [bytes(unfinished)]

    def _stored(self, file: IO[bytes]) -> Iterator[bytes]:
        try:
            while chunk := file.read(CHUNK_BYTES):
                self.position += len(chunk)
                yield chunk
        except OSError as error:
            raise LeasestreamError(f"cannot be read: {error.strerror}") from None

    def _unpacked(self, packed: Iterator[bytes]) -> Iterator[bytes]:
        unpacked_bytes = 0
        try:
            with gzip.GzipFile(fileobj=_ChunkFile(packed)) as file:
                while chunk := file.read1(CHUNK_BYTES):
                    unpacked_bytes += len(chunk)
                    check_packing(self.position, unpacked_bytes)
                    yield chunk
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise LeasestreamError("the gzip data is cut short or damaged; copy or pack it again") from None


def check_packing(packed_bytes: int, unpacked_bytes: int) -> None:
    if unpacked_bytes > max(FREE_UNPACKED_BYTES, MAX_PACKING_RATIO * packed_bytes):
        raise LeasestreamError(
            f"it grows more than {MAX_PACKING_RATIO} times when unpacked, which is the limit; "
            "if it is sound, give its content as a plain file"
        )


def _after(first: bytes, rest: Iterator[bytes]) -> Iterator[bytes]:
    for start in range(0, len(first), CHUNK_BYTES):
        yield first[start : start + CHUNK_BYTES]
    yield from rest


def _recoded(chunks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    try:
        for text in codecs.iterdecode(chunks, encoding):
            yield text.encode()
    except UnicodeError:
        raise LeasestreamError(
            f"part of it is not {encoding} text; save it again as UTF-8, or name its encoding with --encoding"
        ) from None


class _ChunkFile(io.BytesIO):
    """Chunks as the file that `gzip` wants. A read is short only at the end."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        super().__init__()
        self._chunks = chunks

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        while size and len(data) < size and (chunk := next(self._chunks, b"")):
            super().__init__(chunk)
            data += super().read(size - len(data))
        return data
