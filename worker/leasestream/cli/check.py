"""`leasestream check`: validates a catalog and sums it up."""

from collections.abc import Iterator

import click

from leasestream.files.catalogs import load_catalog
from leasestream.files.describe import money
from leasestream.files.wording import counted, listed, printable
from leasestream.model.catalog import Region
from leasestream.model.names import in_order


@click.command()
@click.argument("path", metavar="CATALOG", required=False)
@click.option("--catalog", metavar="FILE", envvar="LEASESTREAM_CATALOG", help="The same as CATALOG.")
def command(path: str | None, catalog: str | None) -> None:
    """Validate a catalog or price list, and sum it up."""
    path = path or catalog
    if path is None:
        raise click.UsageError("name the catalog to check")
    regions = load_catalog(path).regions
    facilities = counted(sum(len(it.facilities) for it in regions.values()), "facility", "facilities")
    click.echo(printable(f"{path} is valid: {counted(len(regions), 'region')}, {facilities}"))
    for name in in_order(regions):
        click.echo(f"\n{printable(name)}")
        for line in (*_facts(regions[name]), *(f"note: {doubt}" for doubt in _doubts(regions[name]))):
            click.echo(f"  {printable(line)}")


def _facts(region: Region) -> Iterator[str]:
    offers = [(name, offer) for it in region.facilities.values() for name, offer in it.services.items()]
    services = in_order({name for name, _ in offers})
    yield f"time zone     {region.timezone}"
    yield f"facilities    {len(region.facilities):,}: {listed(in_order(region.facilities))}"
    yield f"services      {len(services):,}: {listed(services)}, in {counted(len(offers), 'offer')}"
    for kind, days in sorted(region.lease_types.items(), key=lambda it: (it[1], it[0])):
        prices = [offer.prices[kind] for _, offer in offers if kind in offer.prices]
        span = " to ".join(map(money, sorted({min(prices), max(prices)}))) if prices else "on no offer"
        yield f"lease type    {kind}, {counted(days, 'day')}: {span}"
    yield f"dormant fees  {money(sum(offer.dormant_fee for _, offer in offers))} a day with nothing leased"
    if region.cost_per_km is not None:
        yield f"cost per km   {region.cost_per_km:,g}"
    if region.held_leases:
        last_day = max(held.end for held in region.held_leases)
        yield f"held leases   {len(region.held_leases):,}, the last ending on {last_day}"


def _doubts(region: Region) -> Iterator[str]:
    """What is legal, but often a slip."""
    unplaced = in_order(name for name, facility in region.facilities.items() if facility.lat is None)
    if region.cost_per_km is None:
        yield "with no cost_per_km, only arrivals that bring costs can be served"
    elif unplaced:
        yield f"with no lat and lon, {listed(unplaced)} can be reached only by arrivals that bring costs"
    lengths = region.lease_types
    undercut = in_order(
        name
        for name, facility in region.facilities.items()
        if any(
            lengths[longer] > lengths[shorter] and offer.prices[longer] < offer.prices[shorter]
            for offer in facility.services.values()
            for longer in offer.prices
            for shorter in offer.prices
        )
    )
    if undercut:
        yield f"at {listed(undercut)} a longer lease costs less than a shorter; prices are for whole leases"
