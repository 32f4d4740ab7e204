"""What `adaptive` says of a lease agrees with the catalog, with its own fields, and with what follows."""

import pytest

from tests.booking_worlds import BookingWorld
from tests.worlds import World, arrival, catalog_of, decide, of_type, offer


@pytest.mark.parametrize("kind", [World, BookingWorld])
@pytest.mark.parametrize("seed", range(25))
def test_each_sentence_agrees_with_the_catalog_and_with_its_fields(kind, seed):
    world = kind(seed)
    region = world.catalog.regions["r"]
    for lease in of_type("lease", decide(world.catalog, world.events, "adaptive")):
        text, prices = (
            lease["explanation"],
            region.facilities[lease["facility"]].services[lease["service"]].prices,
        )
        if lease["guard"]:
            assert text.startswith("The guard bought it")
            continue
        forecast, price = lease["forecast"], prices[lease["lease_type"]]
        assert f"this {lease['lease_type']} lease costs {price:,.2f}" in text
        assert f"About {forecast['clients_a_day']:,g} client" in text
        if "none here is cheaper" in text:
            assert price == min(prices.values())
        if runner_up := forecast["runner_up"]:
            assert runner_up in prices.keys() - {lease["lease_type"]}
            assert f"{runner_up} lease" in text
        if forecast["runner_up_cost"] is not None:
            assert f"{forecast['runner_up_cost']:,.2f}" in text


@pytest.mark.parametrize("clients", [4, 14])
def test_under_steady_demand_the_expectations_come_true(clients):
    catalog = catalog_of({"a": {"ward": offer(day=310, month=4400)}}, {"day": 1, "month": 30})
    events = [arrival(i, i / clients) for i in range(150 * clients)]
    lease = of_type("lease", decide(catalog, events, "adaptive"))[-1]
    assert lease["forecast"] == {
        "clients_a_day": pytest.approx(clients, rel=0.1),
        "runner_up": "day",
        "runner_up_cost": pytest.approx(30 * 310, rel=0.1),
    }
    assert lease["expected_saving"] == lease["forecast"]["runner_up_cost"]
