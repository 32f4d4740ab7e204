"""The inventory's rules, for stays of any size and orders with any start."""

import numpy as np
import pytest

from leasestream.inventory.batch import Batch, Picks
from leasestream.inventory.calendar import Stay, fits, leases_added, needs_first_lease, needs_lease
from leasestream.inventory.inventory import Ceiling, InfeasibleChoice, Inventory, Order, Span
from leasestream.inventory.market import Market
from leasestream.inventory.occupancy import Occupancy
from tests.worlds import beds, region_of

TODAY, OFFER, DAY, WEEK = 700_000, (0, 0), 0, 1


def inventory_of(capacity=3, max_leases=2, leases=(), ceilings=None):
    market = Market(region_of({"a": {"ward": beds(capacity, max_leases, day=10, week=40)}}, stays=True))
    inventory = Inventory(market, TODAY, Occupancy("taken"), [(OFFER, it) for it in leases], ceilings)
    inventory.show(20)
    return inventory


def party(size, lead=0, days=2):
    rows, free = (np.arange(2), np.zeros(1, np.int64), np.array([size])), np.zeros((1, 1))
    batch = Batch(*rows, np.array([lead]), np.array([days]), np.zeros(1), free, free, True, True)
    return batch, 0, 1, Picks.blank(batch)


def test_a_party_fits_only_if_all_of_it_does_on_every_day():
    inventory = inventory_of()
    inventory.take(OFFER, TODAY + 3, TODAY + 3, 2)
    assert [fits(inventory.calendar, Stay(0, 2, 2, size), 0) for size in (4, 5)] == [True, False]
    assert inventory.first_day_without_room(OFFER, TODAY, TODAY + 9, 5) == TODAY + 3
    assert inventory.service_without_room(party(5, lead=2)[0], 0) == 0
    inventory.take_clients(*party(4, lead=2))
    assert inventory.calendar.taken[:5, 0, 0].tolist() == [0, 0, 4, 6, 0]


def test_a_party_of_today_gets_its_places_only_once_all_are_leased():
    inventory, stay = inventory_of(), Stay(0, 0, 2, 4)
    assert needs_first_lease(inventory.calendar, stay, 0)
    for _ in range(2):
        assert needs_lease(inventory.calendar, stay, 0)
        with pytest.raises(InfeasibleChoice):
            inventory.take_clients(*party(4))
        inventory.buy(inventory.order(OFFER, DAY), places_wanted=4)
    inventory.take_clients(*party(4))
    inventory.open_day(TODAY + 1)
    assert len([inventory.buy(inventory.order(offer, DAY)) for offer in inventory.shortages()]) == 2


@pytest.mark.parametrize(
    ("taken", "size", "added"), [(0, 1, 1), (0, 4, 2), (1, 2, 0), (1, 3, 1), (4, 2, 0), (4, 6, 2)]
)
def test_a_stay_adds_the_leases_that_others_do_not_need_anyway(taken, size, added):
    inventory = inventory_of(max_leases=None)
    inventory.take(OFFER, TODAY + 1, TODAY + 1, taken)
    assert leases_added(inventory.calendar, Stay(0, 1, 1, size), 0, 1) == added


def test_an_order_may_start_later_and_then_holds_its_slot():
    inventory = inventory_of(max_leases=1)
    inventory.buy(later := inventory.order(OFFER, WEEK, lead=3))
    assert later == Order(OFFER, WEEK, TODAY + 3)
    assert inventory.calendar.leased[:11, 0, 0].tolist() == [0, 0, 0, *[3] * 7, 0]
    assert (inventory.order(OFFER, WEEK), inventory.order(OFFER, DAY, lead=5)) == (
        Order(OFFER, DAY, TODAY),
        None,
    )
    assert OFFER not in inventory.running
    inventory.open_day(TODAY + 3)
    assert (inventory.running[OFFER], inventory.last_day[OFFER]) == (1, TODAY + 9)


@pytest.mark.parametrize(
    "order", [Order(OFFER, DAY, TODAY), Order(OFFER, DAY, TODAY - 1), Order(OFFER, WEEK, TODAY + 2)]
)
def test_a_lease_that_is_needless_past_or_without_a_slot_is_refused(order):
    ceilings = {OFFER: [Ceiling(TODAY + 5, TODAY + 6, 0)]}
    with pytest.raises(InfeasibleChoice):
        inventory_of(leases=[Span(TODAY, TODAY)], ceilings=ceilings).buy(order)


def test_buying_leaves_the_calendar_as_drawing_it_anew_would():
    inventory = inventory_of(leases=[Span(TODAY + 7, TODAY + 12, given=True, held=True)] * 2)
    for _ in range(2):
        inventory.buy(inventory.order(OFFER, WEEK), places_wanted=6)
    bought = [it[:20].tolist() for it in inventory.calendar]
    inventory.set_leases(list(inventory.spans()), {})
    assert [it[:20].tolist() for it in inventory.calendar] == bought
