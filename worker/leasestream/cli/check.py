"""`leasestream check`: validates a catalog and sums it up."""

from collections.abc import Callable, Iterator

import click

from leasestream.cli.options import load_with_locations, places_option
from leasestream.engine.surroundings import Surroundings
from leasestream.files.output.describe import money
from leasestream.files.wording import counted, listed, printable, quoted, suggestion
from leasestream.model.catalog import Offer, Region
from leasestream.model.names import Names, in_order

_MOST_STRANGERS = 10


@click.command()
@click.argument("path", metavar="CATALOG", required=False)
@click.option("--catalog", metavar="FILE", envvar="LEASESTREAM_CATALOG", help="The same as CATALOG.")
@places_option
def command(path: str | None, catalog: str | None) -> None:
    """Validate a catalog or price list, and sum it up."""
    path = path or catalog
    if path is None:
        raise click.UsageError("name the catalog to check")
    regions = load_with_locations(path).regions
    facilities = counted(sum(len(it.facilities) for it in regions.values()), "facility", "facilities")
    click.echo(printable(f"{path} is valid: {counted(len(regions), 'region')}, {facilities}"))
    for name in in_order(regions):
        click.echo(f"\n{printable(name)}")
        for line in _lines(regions[name]):
            click.echo(f"  {printable(line)}")


def _lines(region: Region) -> Iterator[str]:
    yield from _facts(region)
    yield from _dormancy_facts(region)
    yield from _booking_facts(region)
    for doubts in (_doubts, _dormancy_doubts, _capacity_doubts, _location_doubts):
        yield from (f"note: {doubt}" for doubt in doubts(region))


def _facts(region: Region) -> Iterator[str]:
    offers = [(name, offer) for it in region.facilities.values() for name, offer in it.services.items()]
    services = in_order({name for name, _ in offers})
    yield f"time zone     {region.timezone}"
    yield f"facilities    {len(region.facilities):,}: {listed(in_order(region.facilities))}"
    yield f"services      {len(services):,}: {listed(services)}, in {counted(len(offers), 'offer')}"
    for kind, days in sorted(region.lease_types.items(), key=lambda it: (it[1], it[0])):
        prices = [offer.prices[kind] for _, offer in offers if kind in offer.prices]
        span = _money_span(prices) if prices else "on no offer"
        yield f"lease type    {kind}, {counted(days, 'day')}: {span}"
    yield f"dormant fees  {money(sum(offer.dormant_fee for _, offer in offers))} a day with nothing leased"
    if region.cost_per_km is not None:
        yield f"cost per km   {region.cost_per_km:,g}"
    if region.held_leases:
        last_day = max(held.end for held in region.held_leases)
        yield f"held leases   {len(region.held_leases):,}, the last ending on {last_day}"


def _offers(region: Region) -> list[Offer]:
    return [offer for facility in region.facilities.values() for offer in facility.services.values()]


def _dormancy_facts(region: Region) -> Iterator[str]:
    offers = _offers(region)
    all_offers = counted(len(offers), "offer")
    for kind in sorted(region.lease_types, key=region.lease_types.__getitem__):
        if prices := [offer.dormancy[kind] for offer in offers if kind in offer.dormancy]:
            yield f"dormancy      {kind}: {_money_span(prices)}, on {len(prices):,} of {all_offers}"
    if fees := [offer.recall_fee for offer in offers if offer.recall_fee]:
        yield f"recall fee    {_money_span(fees)}, on {len(fees):,} of {all_offers}"


def _booking_facts(region: Region) -> Iterator[str]:
    offers = _offers(region)
    all_offers = counted(len(offers), "offer")
    if region.stays:
        yield "stays         a booking holds its places for `days` from its `start`"
    if capacities := [offer.capacity for offer in offers if offer.capacity]:
        yield f"capacity      {_span(capacities)} a lease, on {len(capacities):,} of {all_offers}"
    if ceilings := [offer.max_leases for offer in offers if offer.max_leases]:
        yield f"max leases    {_span(ceilings)} at once, on {len(ceilings):,} of {all_offers}"
    if region.refusal_cost:
        yield f"refusal cost  {money(region.refusal_cost)} for each day that a client is turned away"
    if region.max_km:
        yield f"reach         {region.max_km:,g} km"
    if region.places:
        yield f"places        {len(region.places):,}: {listed(in_order(region.places))}"
    if region.currency:
        yield f"currency      {region.currency}"
    if region.ends:
        yield f"ends          {region.ends}"


def _span(numbers: list[int]) -> str:
    return " to ".join(f"{number:,}" for number in sorted({min(numbers), max(numbers)}))


def _money_span(amounts: list[float]) -> str:
    return " to ".join(map(money, sorted({min(amounts), max(amounts)})))


def _facilities_where(region: Region, holds: Callable[[Offer], object]) -> str:
    return listed(in_order(n for n, it in region.facilities.items() if any(map(holds, it.services.values()))))


def _dormancy_doubts(region: Region) -> Iterator[str]:
    def saves_nothing(offer: Offer) -> bool:
        return any(
            price >= offer.dormant_fee * region.lease_types[it] for it, price in offer.dormancy.items()
        )

    if names := _facilities_where(region, saves_nothing):
        yield f"at {names} a dormancy costs no less than the dormant_fee for its days, so it saves nothing"
    if names := _facilities_where(region, lambda offer: offer.recall_fee and not offer.dormancy):
        yield f"at {names} there is a recall_fee but no dormancy, so it is never due"


def _capacity_doubts(region: Region) -> Iterator[str]:
    offers = [(name, offer) for name, it in region.facilities.items() for offer in it.services.values()]
    can_fill = any(offer.capacity and offer.max_leases for _, offer in offers)
    if can_fill and not region.refusal_cost:
        yield "max_leases can turn clients away, and with a refusal_cost of 0 that looks like a saving"
    if region.refusal_cost and not region.counts_places:
        yield "with no capacity nobody is turned away, so refusal_cost is never due"
    if unbounded := in_order({name for name, offer in offers if offer.max_leases and not offer.capacity}):
        yield f"at {listed(unbounded)} there is max_leases but no capacity, so one lease serves any number"
    if region.ends and region.earliest_day and region.ends < region.earliest_day:
        yield f"the contract ends on {region.ends}, before the earliest_day, {region.earliest_day}"


def _location_doubts(region: Region) -> Iterator[str]:
    facilities = Names(region.facilities)
    strangers = {
        facility: name
        for name, location in reversed(region.places.items())
        for facility in location.costs or ()
        if facilities.match(facility) is None
    }
    for facility in in_order(strangers)[:_MOST_STRANGERS]:
        yield (
            f"the place {quoted(strangers[facility])} has a cost for {quoted(facility)}, which is no facility"
            + suggestion(facility, region.facilities)
        )
    surroundings = Surroundings(region)
    for name, location in region.places.items():
        if (
            location.lat is not None
            and location.lon is not None
            and (doubt := surroundings.doubt(location.lat, location.lon))
        ):
            yield f"the place {quoted(name)} would be billed for the whole way, though {doubt}"
    if region.cost_per_km is None:
        if unpriced := in_order(name for name, location in region.places.items() if location.costs is None):
            yield f"with no cost_per_km, arrivals from {listed(unpriced)} cannot be served"
        if region.max_km:
            yield "max_km limits only arrivals with coordinates, and those need a cost_per_km"


def _doubts(region: Region) -> Iterator[str]:
    """Yields remarks on what is legal in a region, but often a slip."""
    unlocated = in_order(name for name, facility in region.facilities.items() if facility.lat is None)
    if region.cost_per_km is None:
        yield (
            "with no cost_per_km, only arrivals that bring costs"
            + (", or name a place that has them," if region.places else "")
            + " can be served"
        )
    elif unlocated:
        yield f"with no lat and lon, {listed(unlocated)} can be reached only by arrivals that bring costs"
    lengths = region.lease_types

    def is_undercut(offer: Offer) -> bool:
        prices = offer.prices
        return any(lengths[a] > lengths[b] and prices[a] < prices[b] for a in prices for b in prices)

    if names := _facilities_where(region, is_undercut):
        yield f"at {names} a longer lease costs less than a shorter; prices are for whole leases"
