"""Options that several commands share."""

from collections.abc import Callable
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from leasestream.files.catalogs.loading import load_catalog
from leasestream.model.catalog import Catalog
from leasestream.policies.registry import DEFAULT_POLICY, POLICIES

Command = TypeVar("Command", bound=Callable[..., Any])

#: The key in `Context.meta` under which the files that options name are listed, so that none is overwritten.
INPUT_PATHS = "leasestream.input_paths"
_LOCATIONS_PATH = "leasestream.places"


def _keep_locations_path(context: click.Context, _: click.Parameter, path: str | None) -> None:
    context.meta.setdefault(INPUT_PATHS, []).append(path)
    context.meta[_LOCATIONS_PATH] = path


#: For a command that calls `load_with_locations` itself. It is eager, so that it is known before `--catalog`.
places_option = click.option(
    "--places",
    metavar="FILE",
    envvar="LEASESTREAM_PLACES",
    is_eager=True,
    expose_value=False,
    callback=_keep_locations_path,
    help="Named locations to add to the catalog: a name, and lat and lon or a cost for each facility.",
)


def load_with_locations(path: str) -> Catalog:
    return load_catalog(path, click.get_current_context().meta.get(_LOCATIONS_PATH))


def _load(context: click.Context, _: click.Parameter, path: str | None) -> Catalog | None:
    context.meta.setdefault(INPUT_PATHS, []).append(path)
    if path is None and context.get_parameter_source("places") is ParameterSource.COMMANDLINE:
        raise click.UsageError("--places adds to a catalog, so pass --catalog too")
    return None if path is None else load_with_locations(path)


def _catalog_option(command: Command, required: bool) -> Command:
    return click.option(
        "--catalog",
        metavar="FILE",
        required=required,
        envvar="LEASESTREAM_CATALOG",
        callback=_load,
        help="Regions, facilities and prices: YAML, JSON, TOML, or a price list as CSV or xlsx.",
    )(places_option(command))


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
