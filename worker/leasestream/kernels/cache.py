"""The folder of compiled kernels. Each file has a checksum, so a damaged one counts as missing."""

import hashlib
import os
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class Cache:
    def __init__(self, folder: str | None = None) -> None:
        user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        usual = os.environ.get("LEASESTREAM_CACHE_DIR") or os.path.join(user_cache, "leasestream")
        self.folder = Path(os.path.abspath(folder or usual))

    def is_empty(self) -> bool:
        with suppress(OSError):
            return not any(self.folder.glob("*.nbc"))
        return True

    def read(self, key: str) -> bytes | None:
        try:
            stored = (self.folder / f"{key}.nbc").read_bytes()
        except OSError:
            return None
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        return content if hashlib.sha256(content).digest() == checksum else None

    def create(self) -> None:
        """Makes the folder if need be. Raises OSError if no file can be written there."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with self._draft(b"test"):
            pass

    def write(self, key: str, content: bytes) -> None:
        with self._draft(hashlib.sha256(content).digest() + content) as draft:
            draft.replace(self.folder / f"{key}.nbc")

    @contextmanager
    def _draft(self, content: bytes) -> Iterator[Path]:
        draft = self.folder / f"{secrets.token_hex(8)}.part"
        try:
            draft.write_bytes(content)
            yield draft
        finally:
            draft.unlink(missing_ok=True)

    def cannot_write(self, error: OSError) -> str:
        """Says that a write failed, and how to mend that."""
        return (
            f"the kernel cache {self.folder} cannot be written ({error.strerror}); "
            "set LEASESTREAM_CACHE_DIR to a folder that can, and run `leasestream compile`"
        )

    @contextmanager
    def lock(self, timeout: float) -> Iterator[bool]:
        """Keeps other processes from compiling. Yields False if one still was after `timeout` seconds.

        SQLite's lock works on every system, and ends with its process. It only saves work, so where the
        folder allows no lock, each process goes ahead.
        """
        with ExitStack() as stack:
            is_free = True
            try:
                database = stack.enter_context(closing(sqlite3.connect(self.folder / "lock", timeout)))
                database.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
            except sqlite3.Error as error:
                is_free = error.sqlite_errorcode != sqlite3.SQLITE_BUSY
            yield is_free
