"""Options that name a file of stored state."""

from collections.abc import Callable
from pathlib import Path

import click

from leasestream.cli.options import INPUT_PATHS, Command
from leasestream.engine.state.document import StateDocument
from leasestream.files.output.destination import open_output
from leasestream.files.source import InputFile
from leasestream.model.errors import LeasestreamError


def read_state(context: click.Context, _: click.Parameter, path: str | None) -> StateDocument | None:
    if path is None:
        return None
    context.meta.setdefault(INPUT_PATHS, []).append(path)
    source = InputFile(Path(path))
    try:
        with source:
            source.unpack()
            return StateDocument.decode(b"".join(source.chunks()))
    except LeasestreamError as error:
        raise type(error)(f"{source.name}: {error}") from None


def state_option(flag: str, help: str) -> Callable[[Command], Command]:
    """Passes the command `state: StateDocument | None`."""
    return click.option(flag, "state", metavar="FILE", callback=read_state, help=help)


def write_state(state: StateDocument, path: str | None) -> None:
    with open_output(path) as file:
        file.write(state.encode() + b"\n")
