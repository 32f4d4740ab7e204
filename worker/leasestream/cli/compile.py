"""`leasestream compile`: fills the cache of compiled kernels."""

from typing import NoReturn

import click

from leasestream.files.wording import counted, printable
from leasestream.kernels import all_kernels, loader
from leasestream.model.errors import LeasestreamError
from leasestream.precompile import fill_cache


@click.command()
def command() -> None:
    """Compile the policies now, so that no later run starts slowly.

    This takes a minute or two, once for each release and machine. The result is kept in
    LEASESTREAM_CACHE_DIR, or else in ~/.cache/leasestream. What is there and undamaged is not compiled again.
    """
    compiled = fill_cache(_stop)
    folder = printable(str(loader.cache.folder))
    click.echo(f"{counted(len(all_kernels), 'kernel')} in {folder}, {compiled} of them new", err=True)


def _stop(error: OSError) -> NoReturn:
    raise LeasestreamError(printable(loader.cache.cannot_write(error)))
