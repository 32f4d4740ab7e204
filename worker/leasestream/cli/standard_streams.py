"""Standard output and error that no command has to guard: closed, full, or in a narrow encoding."""

import errno
import io
import os
import sys
from typing import Any, TextIO

from leasestream.files.output.destination import write_error


def guard_standard_streams() -> None:
    """From here on a failed write to standard output raises LeasestreamError, and one to standard error is
    dropped. A letter that the encoding lacks is written as an escape.
    """
    # A closed stream gets a stand-in that fails in the same way, or the next file would take its number.
    sys.stdin = sys.stdin or _unusable("r", os.O_WRONLY)
    stdout = sys.stdout or _unusable("w", os.O_RDONLY)
    stderr = sys.stderr or _unusable("w", os.O_RDONLY)
    sys.stdout = _as_text(io.BufferedWriter(_Writer(stdout, "standard output")), stdout)
    sys.stderr = _as_text(_Writer(stderr, None), stderr)


def _unusable(mode: str, flags: int) -> Any:
    return open(os.open(os.devnull, flags), mode, encoding="utf-8")


def _as_text(binary: Any, like: TextIO) -> TextIO:
    return io.TextIOWrapper(binary, like.encoding, "backslashreplace", write_through=True)


class _Writer(io.RawIOBase):
    """Writes to a stream's file. A failure is raised under `name`, or ignored if there is none."""

    def __init__(self, stream: TextIO, name: str | None) -> None:
        self._stream, self._name = stream, name
        self._file = getattr(stream.buffer, "raw", stream.buffer)

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._stream.fileno()

    def isatty(self) -> bool:
        return self._stream.isatty()

    def write(self, data: Any) -> int:
        rest = memoryview(data)
        try:
            while rest:
                if (written := self._file.write(rest)) is None:
                    raise OSError(errno.EAGAIN, os.strerror(errno.EAGAIN))
                rest = rest[written:]
        except OSError as error:
            if name := self._name:
                self._name = None  # Python tries what is buffered again on its way out.
                raise write_error(name, error) from None
        return len(data)
