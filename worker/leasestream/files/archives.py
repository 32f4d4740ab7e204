"""The files in a zip archive, each as a source of its own."""

import os
import zipfile
import zlib
from collections.abc import Collection, Iterator
from fnmatch import fnmatch
from pathlib import PurePath
from typing import Self

from leasestream.files.source import ZIP_START, InputFile, check_packing
from leasestream.files.wording import Note, listed, quoted
from leasestream.model.errors import LeasestreamError, UsageError
from leasestream.model.names import fold, in_order

_DATA_SUFFIXES = (".csv", ".tsv", ".tab", ".json", ".jsonl", ".ndjson", ".geojson", ".xlsx", ".parquet")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)


def archived_files(source: InputFile, patterns: Collection[str], note: Note) -> list[InputFile] | None:
    """Lists a zip archive's files by name. None if it is no archive, or is a workbook."""
    if not source.peek(len(ZIP_START)).startswith(ZIP_START):
        return None
    file = source.as_file()
    try:
        archive = zipfile.ZipFile(file)
    except (*_DAMAGE, OSError, ValueError):
        raise LeasestreamError("not a readable xlsx workbook or zip archive; copy or save it again") from None
    if {"[Content_Types].xml", "mimetype"} & {*archive.namelist()}:
        return None
    check_packing(file.seek(0, os.SEEK_END), sum(member.file_size for member in archive.infolist()))
    names = in_order(
        {it.filename for it in archive.infolist() if not it.is_dir() and not _is_hidden(it.filename)}
    )
    for pattern in patterns:
        if not any(_matches(name, pattern) for name in names):
            raise UsageError(f"--member {quoted(pattern)} is not in the archive, which holds {listed(names)}")
    if patterns:
        chosen = [name for name in names if any(_matches(name, pattern) for pattern in patterns)]
    else:
        chosen = [
            name for name in names if name.lower().removesuffix(".gz").endswith(_DATA_SUFFIXES)
        ] or names
        if others := [name for name in names if name not in chosen]:
            note(f"files not read: {listed(others)}; --member NAME chooses")
    if not chosen:
        raise LeasestreamError("the archive holds no file")
    return [_Member(archive, name, source.name) for name in chosen]


def _is_hidden(name: str) -> bool:
    return name.startswith("__MACOSX/") or PurePath(name).name.startswith((".", "~$"))


def _matches(name: str, pattern: str) -> bool:
    return any(it == pattern or fnmatch(fold(it), fold(pattern)) for it in (name, PurePath(name).name))


class _Member(InputFile):
    def __init__(self, archive: zipfile.ZipFile, name: str, archive_name: str) -> None:
        super().__init__(f"{archive_name}/{name}")
        self._archive, self._member = archive, archive.getinfo(name)

    def __enter__(self) -> Self:
        self.size, self._chunks = self._member.file_size, self._extracted()
        return self

    def _extracted(self) -> Iterator[bytes]:
        try:
            with self._archive.open(self._member) as file:
                yield from self._stored(file)
        except _DAMAGE:
            raise LeasestreamError(
                "it is damaged, has a password, or is packed in an unusual way; unpack the archive"
            ) from None
