"""Writes a result so that a failed run leaves the old file, or none, and never half of a new one."""

import errno
import gzip
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, cast

from leasestream.files.wording import printable
from leasestream.model.errors import LeasestreamError, UsageError

AnyPath = str | os.PathLike[str]


class ClosedByReader(LeasestreamError):
    """The output is a pipe whose reader has closed it."""


def write_error(name: str, error: OSError) -> LeasestreamError:
    """What to raise for a failed write to the output that is called `name`."""
    if error.errno == errno.EPIPE or (error.errno == errno.EINVAL and os.name == "nt"):
        return ClosedByReader(f"cannot write {name}: its reader has closed the pipe")
    reason = "it is not open for writing" if error.errno == errno.EBADF else error.strerror or error
    return LeasestreamError(f"cannot write {name}: {reason}")


@contextmanager
def open_output(path: AnyPath | None) -> Iterator[BinaryIO]:
    """Opens standard output for None or `-`, or else a file that moves to the path if the block ends well.

    A name that ends in `.gz` is packed. A device or a pipe cannot be replaced, so it is written to directly.
    """
    to_stdout = path is None or os.fspath(path) == "-"
    name = "standard output" if path is None or to_stdout else printable(os.fspath(path))
    try:
        with ExitStack() as stack:
            if path is None or to_stdout:
                file = sys.stdout.buffer
            else:
                file = stack.enter_context(_replacing(Path(path), name))
                if name.lower().endswith(".gz"):
                    packer = gzip.GzipFile("", "wb", compresslevel=4, fileobj=file, mtime=0)
                    file = cast(BinaryIO, stack.enter_context(packer))
            yield file
            file.flush()
    except OSError as error:
        raise write_error(name, error) from None


def refuse_overwrite(option: str, path: AnyPath | None, *others: AnyPath | None) -> None:
    """Raises UsageError if the file that `option` names is also one of the others."""
    if path is None or os.fspath(path) == "-" or _is_special(Path(path)):
        return
    for other in others:
        if other is not None and _is_same_file(other, path):
            name = printable(os.fspath(path))
            raise UsageError(
                f"{option} would overwrite {name}, which this run also uses; choose another name"
            )


def _is_same_file(one: AnyPath, other: AnyPath) -> bool:
    """Whether two paths name one file, also on a disk that ignores case, as a Mac's does."""
    one, other = os.path.realpath(one), os.path.realpath(other)
    with suppress(OSError):
        if one.casefold() == other.casefold() and os.path.samefile(one, other):
            return True
    return os.path.normcase(one) == os.path.normcase(other)


def _is_special(path: Path) -> bool:
    return os.path.exists(path) and not os.path.isfile(path)


@contextmanager
def _replacing(path: Path, name: str) -> Iterator[BinaryIO]:
    direct = _is_special(path) or path.parts[:3] in (("/", "dev", "stdout"), ("/", "dev", "fd"))
    target = path if direct else Path(os.path.realpath(path))
    draft = target if direct else target.with_name(f".{target.name[:60]}.{secrets.token_hex(4)}.part")
    try:
        file = draft.open("ab" if direct else "xb")
    except OSError as error:
        raise UsageError(f"cannot write {name}: {error.strerror}") from None
    if direct:
        with file:
            yield file
        return
    try:
        with file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
