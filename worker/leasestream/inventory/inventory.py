"""A region's leases, dormancies and places. An `Order` is the only way to get a lease.

The engine holds the real inventory, and the guard's shadow an imagined one. A policy reads one, and leaves it
as it was. `calendar` has the rules for places.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from leasestream.inventory.batch import Batch, Picks, find_service_without_room, take_checked
from leasestream.inventory.calendar import Calendar, add_leased, leased_free
from leasestream.inventory.market import UNLIMITED, Flags, Floats, Ints, Market, OfferId
from leasestream.inventory.occupancy import Occupancy

#: The calendar is drawn this many days further than it is needed, if that takes no more cells than this.
_SPARE_DAYS, _SPARE_CELLS = 16, 2**20


class InfeasibleChoice(RuntimeError):
    """A policy chose something that breaks the rules. This is a bug."""


class Order(NamedTuple):
    """One lease to buy. `start` is its first day, as an ordinal like every day here."""

    offer: OfferId
    lease_type: int
    start: int


class Span(NamedTuple):
    """A lease's days. It is `given` if the policy did not choose it, under this catalog."""

    first: int
    last: int
    given: bool = False
    held: bool = False


class Ceiling(NamedTuple):
    """On these days a supplier lets no more than `most` leases run."""

    first: int
    last: int
    most: int


Spans = Iterable[tuple[OfferId, Span]]
Ceilings = Mapping[OfferId, list[Ceiling]]


class Inventory:
    def __init__(
        self,
        market: Market,
        day: int,
        occupancy: Occupancy,
        leases: Spans = (),
        ceilings: Ceilings | None = None,
    ) -> None:
        self.market, self.day, self.occupancy = market, day, occupancy
        #: The last day of each running dormancy, and what a lease on each offer costs on top because of it.
        self.dormant: dict[OfferId, int] = {}
        self.recall_fee: Floats = np.zeros(market.fee.shape)
        #: The offers on which a given lease runs today.
        self.given: Flags = np.zeros(market.fee.shape, np.bool_)
        #: The calendar has at least this many days.
        self.days_shown = 1
        self.calendar: Calendar
        #: The offers whose places have changed since the occupancy was told.
        self._unrecorded: set[OfferId] = set()
        self.set_leases(leases, ceilings or {})
        occupancy.catch_up = self._record

    def set_leases(self, leases: Spans, ceilings: Ceilings) -> None:
        """Replaces all leases and ceilings, and draws the calendar anew from them and the occupancy."""
        #: For each offer, how many leases it has of each span.
        self.leases: dict[OfferId, Counter[Span]] = {}
        self.ceilings = dict(ceilings)
        for offer, span in leases:
            self.leases.setdefault(offer, Counter())[span] += 1
        self._draw()
        self.open_day(self.day)

    def open_day(self, day: int) -> None:
        self._record_days(day - self.day)
        (leased, taken, room, capacity), gone = self.calendar, day - self.day
        self.calendar, self.day = Calendar(leased[gone:], taken[gone:], room[gone:], capacity), day
        #: False until `shortages` has found none today.
        self.is_covered = False
        #: For each offer with a lease today: how many run, and the last day of the longest.
        self.running: Counter[OfferId] = Counter()
        self.last_day: dict[OfferId, int] = {}
        self.given[:] = False
        for offer, spans in list(self.leases.items()):
            for span, count in list(spans.items()):
                if span.last < day:
                    del spans[span]
                else:
                    self._note_if_running(offer, span, count)
            if not spans:
                del self.leases[offer]
        for offer in [offer for offer, last in self.dormant.items() if last < day]:
            self.end_dormancy(offer)
        self.show(self.days_shown)

    def _note_if_running(self, offer: OfferId, span: Span, count: int) -> None:
        if span.first <= self.day:
            self.running[offer] += count
            self.last_day[offer] = max(span.last, self.last_day.get(offer, 0))
            if span.given:
                self.given[offer] = True

    def take_as_given(self) -> None:
        """Counts every lease so far as one that the policy did not choose."""
        self.set_leases([(offer, span._replace(given=True)) for offer, span in self.spans()], self.ceilings)
        self.is_covered = True

    def spans(self) -> Iterator[tuple[OfferId, Span]]:
        """Every lease that runs today or later."""
        return ((offer, span) for offer, spans in self.leases.items() for span in spans.elements())

    def show(self, days: int) -> None:
        """From now on, the calendar has at least this many days."""
        self.days_shown = max(self.days_shown, days)
        if len(self.calendar.taken) < days:
            self._draw()

    # Leases

    def order(self, offer: OfferId, lease_type: int, lead: int = 0) -> Order | None:
        """An order for that type, or else for the longest shorter one that has a slot on each of its days."""
        if self._is_limited(offer):
            lengths, prices = self.market.lengths.tolist(), self.market.list_price[offer].tolist()
            free_days = self._days_with_a_slot(offer, lead, lengths[lease_type])
            fitting = (
                t for t in range(lease_type, -1, -1) if prices[t] < math.inf and lengths[t] <= free_days
            )
            if (lease_type := next(fitting, -1)) < 0:
                return None
        return Order(offer, lease_type, self.day + lead)

    def price_of(self, order: Order) -> float:
        """What the lease costs, without any recall."""
        return self.market.list_price.item(*order.offer, order.lease_type)

    def span_of(self, order: Order) -> Span:
        return Span(order.start, order.start + self.market.lengths.item(order.lease_type) - 1)

    def buy(self, order: Order, places_wanted: int = 1) -> None:
        """Adds the lease. Raises InfeasibleChoice unless it is on offer, and that many places need it."""
        offer, lead = order.offer, order.start - self.day
        self.show(lead + 1)
        is_on_offer = lead >= 0 and self.price_of(order) < math.inf
        is_needed = is_on_offer and leased_free(self.calendar, lead, *offer) < places_wanted
        if not (is_needed and self.order(offer, order.lease_type, lead) == order):
            facility, service = self.market.names(offer)
            raise InfeasibleChoice(f"no further lease of {service!r} at {facility!r} is needed and on offer")
        self.add_lease(offer, self.span_of(order))

    def add_lease(self, offer: OfferId, span: Span) -> None:
        """Adds a lease that has been bought already."""
        self.leases.setdefault(offer, Counter())[span] += 1
        self._note_if_running(offer, span, 1)
        add_leased.run(self.calendar, *offer, span.first - self.day, span.last + 1 - self.day)

    def shortages(self) -> Iterator[OfferId]:
        """Names an offer for each lease that today's stays need. Buy each before asking for the next."""
        if not self.is_covered:
            self.is_covered, calendar = True, self.calendar
            short = calendar.taken[0] > calendar.leased[0]
            for f, s in np.argwhere(short.T).tolist() if short.any() else ():
                while self.calendar.leased[0, s, f] < min(calendar.taken[0, s, f], calendar.room[0, s, f]):
                    yield s, f

    def _is_limited(self, offer: OfferId) -> bool:
        return offer in self.ceilings or self.market.max_leases.item(offer) < UNLIMITED

    def _days_with_a_slot(self, offer: OfferId, lead: int, days: int) -> int:
        """For how many of these days in a row one more lease may run."""
        spans = self.leases.get(offer) or Counter()
        if offer not in self.ceilings and spans.total() < self.market.max_leases.item(offer):
            return days
        no_slot = np.flatnonzero((self._count(spans, lead + days) >= self._most(offer, lead + days))[lead:])
        return int(no_slot[0]) if no_slot.size else days

    # Dormancies

    def declare_dormant(self, offer: OfferId, last: int) -> None:
        self.dormant[offer], self.recall_fee[offer] = last, self.market.recall_fee[offer]

    def end_dormancy(self, offer: OfferId) -> None:
        del self.dormant[offer]
        self.recall_fee[offer] = 0.0

    def owes_fee(self) -> Flags:
        """The offers that would pay their dormant fee if the day closed now."""
        owes: Flags = (self.calendar.leased[0] == 0) & (self.market.fee > 0)
        for offer in self.dormant:
            owes[offer] = False
        return owes

    def days_unwanted(self, offer: OfferId, most: int) -> int:
        """The days from today until the offer's next booked stay or held lease, or the contract's end."""
        booked = np.flatnonzero(self.calendar.taken[:most, *offer])[:1].tolist()
        held = [span.first - self.day for span in self.leases.get(offer, ())]
        left = [ends.toordinal() + 1 - self.day] if (ends := self.market.catalog.ends) else []
        return min([most, *booked, *held, *left])

    # Places

    def service_without_room(self, batch: Batch, n: int) -> int | None:
        """The first of the client's services for which no facility in reach has room, if there is one."""
        service = find_service_without_room.run(batch, n, self.calendar)
        return None if service < 0 else service

    def take_clients(self, batch: Batch, first: int, end: int, picks: Picks) -> None:
        """Gives these clients, whose leases have been bought, their places. Raises InfeasibleChoice."""
        if take_checked.run(batch, first, end, picks, self.calendar) < end:
            raise InfeasibleChoice("a client cannot have the places that were chosen for it")
        if batch.takes_places:
            self._unrecorded.update(picks.offers(batch, first, end))

    def take(self, offer: OfferId, first: int, last: int, places: int) -> None:
        """Promises so many places from day `first` to day `last`, or frees them if the number is negative."""
        self.show(last + 1 - self.day)
        self.calendar.taken[first - self.day : last + 1 - self.day, *offer] += places
        self._unrecorded.add(offer)

    def first_day_without_room(self, offer: OfferId, first: int, last: int, places: int) -> int | None:
        days = slice(first - self.day, last + 1 - self.day), *offer
        full = np.flatnonzero(self.calendar.taken[days] + places > self.calendar.room[days])
        return first + int(full[0]) if full.size else None

    def overbooked(self) -> set[tuple[str, str]]:
        """By facility and service: the offers that have promised more than their room, or have gone."""
        offers = set()
        for block in self.occupancy.from_day(self.day):
            offer, start = self.market.offer(block.facility, block.service), block.first - self.day
            if offer is None or (block.taken > self.calendar.room[start:, *offer][: len(block.taken)]).any():
                offers.add((block.facility, block.service))
        return offers

    # The calendar

    def _record(self) -> None:
        self._record_days(self.days_shown)
        self._unrecorded.clear()

    def _record_days(self, days: int) -> None:
        """Tells the occupancy of the changes to so many days from today."""
        for offer in self._unrecorded:
            self.occupancy.set(
                *self.market.names(offer), self.day, self.calendar.taken[:days, *offer].tolist()
            )

    def _draw(self) -> None:
        market, blocks = self.market, list(self.occupancy.from_day(self.day))
        booked = max((block.first + len(block.taken) - self.day for block in blocks), default=1)
        self.days_shown = max(self.days_shown, booked)
        days = self.days_shown + min(_SPARE_DAYS, _SPARE_CELLS // max(1, market.fee.size))
        leased, taken, room = np.zeros((3, days, *market.fee.shape), np.int32)
        self.calendar = Calendar(leased, taken, room, market.capacity)
        room[:] = np.minimum(market.capacity * market.max_leases, UNLIMITED) * market.offered
        for offer in self.leases.keys() | self.ceilings.keys():
            leased[:, *offer], room[:, *offer] = self._leased_and_room(offer, days)
        for block in blocks:
            if known := market.offer(block.facility, block.service):
                start = block.first - self.day
                taken[start : start + len(block.taken), *known] = block.taken

    def _leased_and_room(self, offer: OfferId, days: int) -> tuple[Ints, Ints]:
        market, spans = self.market, self.leases.get(offer) or Counter()
        running, held = self._count(spans, days), {span: n for span, n in spans.items() if span.held}
        possible = market.max_leases[offer] if market.offered[offer] else running
        if market.offered[offer] and (offer in self.ceilings or (held and self._is_limited(offer))):
            shortest = int(market.lengths[np.isfinite(market.list_price[offer])][0])
            held_leases = self._count(held, days + shortest - 1)
            slots = sliding_window_view(self._most(offer, len(held_leases)) - held_leases, shortest).min(
                axis=1
            )
            possible = np.minimum(np.maximum(running, held_leases[:days] + slots.clip(0)), possible)
        capacity = market.capacity.item(offer)
        return np.minimum(running * capacity, UNLIMITED), np.minimum(possible * capacity, UNLIMITED)

    def _count(self, spans: Mapping[Span, int], days: int) -> Ints:
        """How many of these leases run on each day from today."""
        count = np.zeros(days, np.int64)
        for span, leases in spans.items():
            count[max(0, span.first - self.day) : max(0, span.last + 1 - self.day)] += leases
        return count

    def _most(self, offer: OfferId, days: int) -> Ints:
        """How many leases may run on each day from today."""
        most = np.full(days, self.market.max_leases[offer])
        for ceiling in self.ceilings.get(offer, ()):
            capped = most[max(0, ceiling.first - self.day) : max(0, ceiling.last + 1 - self.day)]
            np.minimum(capped, ceiling.most, out=capped)
        return most
