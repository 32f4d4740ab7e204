"""The files of a log, the files in its archives and the sheets of its workbooks, read one after another."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple, Self, cast

from leasestream.files.archives import archived_files
from leasestream.files.logs.context import Context
from leasestream.files.logs.formats import start_reading
from leasestream.files.logs.reading import Reading, Row, Spot
from leasestream.files.output.destination import AnyPath
from leasestream.files.source import ZIP_START, InputFile
from leasestream.files.wording import Note, printable
from leasestream.model.errors import LeasestreamError, UsageError
from leasestream.model.names import fold


class Part(NamedTuple):
    name: str
    reading: Reading


class Parts:
    """A log's parts, as a context manager that opens the first file. Errors name their file."""

    def __init__(self, paths: Sequence[AnyPath], report: Note) -> None:
        self._sources = [InputFile(path) for path in paths]
        self._report = report
        self._current = self._sources[0]
        #: Those that have been begun.
        self.begun: list[Part] = []
        self.are_several = len(paths) > 1
        self.name = self._current.name + (f" and {len(paths) - 1:,} more" if self.are_several else "")
        real_paths = Counter(map(os.path.realpath, paths))
        for path in paths if self.are_several else ():
            if real_paths[os.path.realpath(path)] > 1:
                raise UsageError(
                    f"{printable(os.fspath(path))} is named twice, so its clients would come twice"
                )
            if os.fspath(path) != "-" and not os.path.exists(path):
                raise UsageError(f"{printable(os.fspath(path))}: cannot be opened: No such file or directory")

    def __enter__(self) -> Self:
        try:
            self._sources[0].__enter__()
        except LeasestreamError as error:
            raise self.named(error) from None
        return self

    def __exit__(self, *_: object) -> None:
        for source in self._sources:
            source.__exit__()

    def batches(self, context: Context) -> Iterator[list[Row]]:
        """Reads the parts' rows in batches. The first part is begun at once."""
        readings = self._readings(context)
        first = next(readings)
        if not self.are_several:
            return chain(first.batches, (batch for reading in readings for batch in reading.batches))
        return (
            [(content, (number, cast(int, line)), written) for content, line, written in batch]
            for number, reading in enumerate(chain([first], readings))
            for batch in reading.batches
        )

    def find(self, spot: Spot) -> tuple[Part, int]:
        number, line = (0, spot) if isinstance(spot, int) else spot
        return self.begun[number], line

    def position(self, spot: Spot) -> str:
        part, line = self.find(spot)
        return f"{part.name}: {part.reading.unit} {line}"

    @property
    def may_wait(self) -> bool:
        """Whether a read may block. Any file but the first may turn out to be a pipe."""
        return self.are_several or self._current.size is None

    def share_read(self) -> float | None:
        source = self._current
        return source.position / source.size if source.size and not self.are_several else None

    def named(self, error: LeasestreamError) -> LeasestreamError:
        return type(error)(f"{self._current.name}: " + str(error).replace("\n", "\n  "))

    def _note(self, source: InputFile) -> Note:
        return lambda message: self._report(f"note: {source.name}: {message}")

    def _readings(self, context: Context) -> Iterator[Reading]:
        for source in self._sources:
            self._current = source
            if source is not self._sources[0]:
                source.__enter__()
            source.unpack()
            members = archived_files(source, context.options.members, self._note(source))
            if members is None:
                if context.options.members and not self.are_several:
                    raise UsageError("--member is for zip archives, and this is not one")
                yield from self._sheets(source, context)
            else:
                yield from self._members(members, context)
            source.__exit__()

    def _members(self, members: list[InputFile], context: Context) -> Iterator[Reading]:
        self.are_several |= len(members) > 1
        for member in members:
            self._current = member
            try:
                with member:
                    member.unpack()
                    yield from self._sheets(member, context)
            except LeasestreamError as error:
                hint = "\nif this file holds no events, choose the others with --member" * (len(members) > 1)
                raise type(error)(f"{error}{hint}") from None

    def _sheets(self, source: InputFile, context: Context) -> Iterator[Reading]:
        options, note = context.options, self._note(source)
        sheets: list[str | None] = [None]
        if source.peek(len(ZIP_START)).startswith(ZIP_START):
            sheets = [*{fold(name): name for name in options.sheets}.values()] or sheets
            if options.all_sheets and not options.sheets:
                from leasestream.files.logs.rows.columns import known_columns
                from leasestream.files.tables.table import sheets_with_tables

                sheets = [
                    *sheets_with_tables(source, partial(known_columns, context=context), note)
                ] or sheets
        elif options.sheets and not self.are_several:
            raise UsageError("--sheet is for xlsx workbooks, and this is not one")
        self.are_several |= len(sheets) > 1
        for sheet in sheets:
            self.begun.append(Part(source.name, start_reading(source, sheet, context, note)))
            yield self.begun[-1].reading
