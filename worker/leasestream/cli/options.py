"""Options that several commands share."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from leasestream.files.catalogs import load_catalog
from leasestream.model.catalog import Catalog
from leasestream.policies.registry import DEFAULT_POLICY, POLICIES

Command = TypeVar("Command", bound=Callable[..., Any])

#: The key in `Context.meta` under which the files that options name are listed, so that none is overwritten.
INPUT_PATHS = "leasestream.input_paths"


def _load(context: click.Context, _: click.Parameter, path: str | None) -> Catalog | None:
    context.meta.setdefault(INPUT_PATHS, []).append(path)
    return None if path is None else load_catalog(path)


def _catalog_option(command: Command, required: bool) -> Command:
    return click.option(
        "--catalog",
        metavar="FILE",
        required=required,
        envvar="LEASESTREAM_CATALOG",
        callback=_load,
        help="Regions, facilities and prices: YAML, JSON, TOML, or a price list as CSV or xlsx.",
    )(command)


def catalog_option(command: Command) -> Command:
    """Passes the command `catalog: Catalog`."""
    return _catalog_option(command, required=True)


def optional_catalog_option(command: Command) -> Command:
    """Passes the command `catalog: Catalog | None`."""
    return _catalog_option(command, required=False)


policy_option = click.option(
    "--policy",
    type=click.Choice(list(POLICIES), case_sensitive=False),
    default=DEFAULT_POLICY,
    envvar="LEASESTREAM_POLICY",
    help="How leases are chosen.",
)

seed_option = click.option(
    "--seed",
    type=int,
    default=0,
    envvar="LEASESTREAM_SEED",
    help="Fixes the random draws: the same seed gives the same decisions.",
)
