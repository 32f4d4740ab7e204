"""Whatever happens, nothing is overbooked and nobody is turned away while there is room."""

import math
from collections import Counter
from datetime import date, timedelta

import pytest
from pydantic import TypeAdapter

from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.state.fields import apply_changes
from leasestream.model.decisions import Decision
from leasestream.policies.registry import POLICIES
from tests.booking_worlds import BookingWorld
from tests.worlds import bill, choices, decide

pytestmark = pytest.mark.parametrize("policy", POLICIES)


def days_of(first, last):
    first, last = (date.fromisoformat(str(day)) for day in (first, last))
    return [first + timedelta(i) for i in range((last - first).days + 1)]


class Witness:
    """Follows the records with plain sets of days, and shares no code with the engine."""

    def __init__(self, region):
        self.leases, self.places, self.answers, self.ceilings = {}, {}, {}, []
        self.capacity, self.today = {}, None
        self.adopt(region)

    def adopt(self, region):
        self.region = region
        self.offers = {(f, s): it for f, site in region.facilities.items() for s, it in site.services.items()}
        self.capacity |= {offer: terms.capacity or math.inf for offer, terms in self.offers.items()}
        self.held = [((it.facility, it.service), set(days_of(it.start, it.end))) for it in region.held_leases]

    def running(self, offer, day, only_held=False):
        leases = self.held + ([] if only_held else list(self.leases.values()))
        return sum(own == offer and day in days for own, days in leases)

    def most(self, offer, day):
        limits = [most for own, days, most in self.ceilings if own == offer and day in days]
        return min([self.offers[offer].max_leases or math.inf, *limits])

    def room(self, offer, day):
        leases = self.running(offer, day)
        if offer in self.offers:
            shortest = min(self.region.lease_types[kind] for kind in self.offers[offer].prices)
            term = days_of(day, day + timedelta(shortest - 1))
            slots = max(0, min(self.most(offer, it) - self.running(offer, it, True) for it in term))
            leases = min(
                max(leases, self.running(offer, day, True) + slots), self.offers[offer].max_leases or math.inf
            )
        return leases and leases * self.capacity[offer]

    def taken(self):
        return Counter(place for places in self.places.values() for place in places if place[1] >= self.today)

    def drop(self, key, first, services=None):
        kept = {
            (o, d) for o, d in self.places.get(key, ()) if d < first or (services and o[1] not in services)
        }
        self.places[key] = kept

    def take(self, record):
        if self.region.counts_places or record["type"] == "booking_moved":
            days = days_of(record.get("start", self.today), record.get("end", self.today))
            offers = [(it["facility"], service) for it in record["assignments"] for service in it["services"]]
            key = record.get("connection", record["id"])
            self.places.setdefault(key, set()).update((offer, day) for offer in offers for day in days)

    def follow(self, event, records):
        changed = event.type != "catalog"
        for record in records:
            self.today = date.fromisoformat(record["day"])
            if not changed and self.today >= event.time.date() and record.get("reason") != "for booked stays":
                self.adopt(event.catalog)
                changed = True
            getattr(self, record["type"], lambda *_: None)(record, event)
        if not changed:
            self.adopt(event.catalog)
        if records:
            self.today += timedelta(records[-1]["type"] == "day_closed")
            self.check_places()

    def check_places(self):
        for (offer, day), clients in self.taken().items():
            assert clients <= self.room(offer, day)
            if day == self.today:
                assert self.running(offer, day)
                assert clients <= self.running(offer, day) * self.capacity[offer]

    def lease(self, record, event):
        offer, days = (record["facility"], record["service"]), set(days_of(record["start"], record["end"]))
        if event.type != "catalog":  # Else it may be under either catalog.
            assert all(self.running(offer, day) < self.most(offer, day) for day in days)
        self.leases[record["id"]] = offer, days

    def lease_ended(self, record, event):
        offer, days = self.leases[record["lease"]]
        lost = {day for day in days if day > date.fromisoformat(record["end"])}
        days -= lost
        if lost and not event.replace:
            self.ceilings.append((offer, lost, max(self.running(offer, day) for day in lost)))

    def connection(self, record, event):
        self.answers[event.id] = record["id"]
        self.take(record)

    def rejection(self, record, event):
        if record["reason"] == "full":
            first = (self.region.stays and event.start) or self.today
            days = days_of(
                max(first, self.today), first + timedelta(((self.region.stays and event.days) or 1) - 1)
            )
            assert record["cost"] == pytest.approx(self.region.refusal_cost * len(days))
            assert not self.could_serve(event, event.services, days)

    def could_serve(self, arrival, services, days):
        costs, taken = arrival.costs, self.taken()
        if costs is None and arrival.place:
            costs = self.region.places[arrival.place.lower()].costs
        in_reach = [offer for offer in self.capacity if costs is None or offer[0] in costs]
        with_room = {it[1] for it in in_reach if all(taken[it, day] < self.room(it, day) for day in days)}
        return with_room >= set(services)

    def booking_cancelled(self, record, event):
        if record["days"]:
            key = self.answers[event.id]
            assert record["days"] == len({day for _, day in self.places[key] if day > self.today})
            self.drop(key, self.today + timedelta(1))

    def booking_moved(self, record, _event):
        services = {service for it in record["assignments"] for service in it["services"]}
        self.drop(record["connection"], date.fromisoformat(record["start"]), services)
        self.take(record)

    def turned_away(self, record, _event):
        self.drop(record["connection"], date.fromisoformat(record["start"]))

    def day_closed(self, _record, _event):
        assert all(self.running(offer, day) for offer, day in self.taken() if day == self.today)


@pytest.mark.parametrize("seed", range(20))
def test_nothing_is_overbooked_and_nobody_is_turned_away_while_there_is_room(policy, seed):
    world = BookingWorld(seed, policy, disorder=seed % 3 == 0, upsets=seed % 5 > 0)
    dispatcher, witness, records = (
        Dispatcher(world.catalog, policy, seed),
        Witness(world.catalog.regions["r"]),
        [],
    )
    for event in world.events:
        decided = list(dispatcher.feed(event))
        witness.follow(event, decided)
        records += decided
    adapter = TypeAdapter(list[Decision])
    assert adapter.dump_python(adapter.validate_python(records), mode="json") == records
    assert float(dispatcher.bill.total) == pytest.approx(bill(records))


@pytest.mark.parametrize("seed", range(4))
def test_restoring_at_every_step_changes_no_later_decision(policy, seed):
    world = BookingWorld(seed, policy, arrivals=50, disorder=True, upsets=seed > 0)
    dispatcher, stored, records = Dispatcher(world.catalog, policy, seed), {}, []
    for event in world.events:
        done = False
        while not done:
            done = dispatcher.step(event, records)
            apply_changes(stored, dispatcher.changes())
            assert dispatcher.fields() == stored
            dispatcher = Dispatcher(world.catalog, policy, seed)
            dispatcher.restore("r", stored["r"])
    assert records == decide(world.catalog, world.events, policy, seed)


@pytest.mark.parametrize("seed", range(4))
def test_multiplying_all_money_by_128_changes_no_choice(policy, seed):
    plain, scaled = (BookingWorld(seed, policy, scale=scale, upsets=True) for scale in (1, 128))
    assert choices(decide(plain.catalog, plain.events, policy, seed)) == choices(
        decide(scaled.catalog, scaled.events, policy, seed)
    )
