"""Each offer's calendar: its leases, running and held for later, its dormancy, and its places, day by day.

    places[days from today, layer, service, facility]

    LEASED   the places that its leases give
    TAKEN    the places that clients have been promised
    ROOM     the most that may be promised, counting the leases that could still be bought

The rules, and why they hold:

1. TAKEN never exceeds ROOM, since a stay is placed only where each of its days has room.
2. Whatever is within ROOM can be leased when its day comes. ROOM leaves out any lease that, even at the
   shortest length, would run on into days on which held leases or a ceiling leave no slot for it.
3. Where no capacity is given, one lease gives UNLIMITED places. So the paper's problem is the case in which
   LEASED is either 0 or UNLIMITED, and only today is looked at.
"""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from leasestream.inventory.market import UNLIMITED, Counts, Flags, Floats, Ints, Market, OfferId
from leasestream.inventory.occupancy import Occupancy
from leasestream.kernels import helper

LEASED, TAKEN, ROOM = range(3)
#: In place of a lease type: a lease is running, or none is to be bought.
NO_LEASE = -1
#: The calendar is drawn this many days further than it is needed, if that takes no more cells than this.
_SPARE_DAYS, _SPARE_CELLS = 64, 2**20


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


class Calendar:
    """A policy reads the region's calendar, and leaves it as it was."""

    def __init__(
        self,
        market: Market,
        day: int,
        occupancy: Occupancy,
        leases: Iterable[tuple[OfferId, Span]] = (),
        ceilings: Mapping[OfferId, list[Ceiling]] | None = None,
        dormant: Mapping[OfferId, int] | None = None,
    ) -> None:
        self.market, self.day, self.occupancy = market, day, occupancy
        self.leases: dict[OfferId, list[Span]] = {}
        self.ceilings = dict(ceilings or {})
        for offer, span in leases:
            self.leases.setdefault(offer, []).append(span)
        #: The last day of each running dormancy, and what a lease on each offer costs on top because of it.
        self.dormant: dict[OfferId, int] = {}
        self.recall_fee: Floats = np.zeros(market.fee.shape)
        for offer, last in (dormant or {}).items():
            self.declare_dormant(offer, last)
        #: The offers on which a given lease runs today.
        self.given: Flags = np.zeros(market.fee.shape, np.bool_)
        #: The offers whose places have changed since the occupancy was told.
        self.unrecorded: set[OfferId] = set()
        self.days_needed = 1
        self._draw()
        occupancy.catch_up = self._record
        self.open_day(day)

    def open_day(self, day: int) -> None:
        self._record()
        self.places: Counts = self.places[day - self.day :]
        self.day = day
        self.given[:] = False
        for offer, spans in list(self.leases.items()):
            spans[:] = [span for span in spans if span.last >= day]
            if not spans:
                del self.leases[offer]
            elif any(span.given and span.first <= day for span in spans):
                self.given[offer] = True
        for offer in [offer for offer, last in self.dormant.items() if last < day]:
            self.end_dormancy(offer)
        self.show(self.days_needed)

    def take_as_given(self) -> None:
        """Counts every lease so far as one that the policy did not choose."""
        for spans in self.leases.values():
            spans[:] = [span._replace(given=True) for span in spans]
        self.open_day(self.day)

    def show(self, days: int) -> None:
        """From now on, `places` has at least this many days."""
        self.days_needed = max(self.days_needed, days)
        if len(self.places) < days:
            self._draw()

    def running(self, offer: OfferId) -> int:
        return sum(span.first <= self.day for span in self.leases.get(offer, ()))

    def last_day(self, offer: OfferId) -> int:
        """Of the leases that run today. 0 if there is none."""
        return max((span.last for span in self.leases.get(offer, ()) if span.first <= self.day), default=0)

    def is_short(self, offer: OfferId) -> bool:
        """Whether its clients of today need one more lease. None is ever needed beyond its ROOM."""
        leased, taken, room = self.places[0, :, offer[0], offer[1]].tolist()
        return bool(min(taken, room) > leased)

    def uncovered(self) -> list[OfferId]:
        """The offers that are short, facility by facility."""
        short = self.places[0, TAKEN] > self.places[0, LEASED]
        return [(s, f) for f, s in np.argwhere(short.T).tolist()] if short.any() else []

    def fitting_type(self, offer: OfferId, lease_type: int) -> int:
        """That type, or else the longest shorter type for which there is a slot on every day, or NO_LEASE."""
        if not self._is_limited(offer):
            return lease_type
        lengths, prices = self.market.lengths.tolist(), self.market.list_price[offer].tolist()
        free_days = self._days_with_a_slot(offer, lengths[lease_type])
        fitting = (t for t in range(lease_type, -1, -1) if prices[t] < math.inf and lengths[t] <= free_days)
        return next(fitting, NO_LEASE)

    def _days_with_a_slot(self, offer: OfferId, most: int) -> int:
        spans = self.leases.get(offer, ())
        if offer not in self.ceilings and len(spans) < self.market.max_leases.item(offer):
            return most
        no_slot = np.flatnonzero(self._count(spans, most) >= self._most(offer, most))
        return int(no_slot[0]) if no_slot.size else most

    def add_lease(self, offer: OfferId, days: int) -> None:
        """One that starts today."""
        self.leases.setdefault(offer, []).append(Span(self.day, self.day + days - 1))
        self._draw_leases(offer)

    def declare_dormant(self, offer: OfferId, last: int) -> None:
        self.dormant[offer], self.recall_fee[offer] = last, self.market.recall_fee[offer]

    def end_dormancy(self, offer: OfferId) -> None:
        del self.dormant[offer]
        self.recall_fee[offer] = 0.0

    def owes_fee(self) -> Flags:
        """The offers that would pay their dormant fee if the day closed now."""
        owes: Flags = (self.places[0, LEASED] == 0) & (self.market.fee > 0)
        for offer in self.dormant:
            owes[offer] = False
        return owes

    def days_unwanted(self, offer: OfferId, most: int) -> int:
        """From today until the offer's next booked stay or held lease, or the contract's end."""
        booked = np.flatnonzero(self.places[:most, TAKEN, offer[0], offer[1]])[:1].tolist()
        held = [span.first - self.day for span in self.leases.get(offer, ())]
        left = [ends.toordinal() + 1 - self.day] if (ends := self.market.catalog.ends) else []
        return min([most, *booked, *held, *left])

    def take(self, offer: OfferId, first: int, last: int, clients: int = 1) -> None:
        """Promises a place from day `first` to day `last`, or with `clients` of -1 frees it."""
        self.show(last + 1 - self.day)
        self.places[first - self.day : last + 1 - self.day, TAKEN, offer[0], offer[1]] += clients
        self.unrecorded.add(offer)

    def _record(self) -> None:
        while self.unrecorded:
            s, f = offer = self.unrecorded.pop()
            taken = self.places[: self.days_needed, TAKEN, s, f].tolist()
            self.occupancy.set(*self.market.names(offer), self.day, taken)

    def with_room(self, service: int, days: int) -> Flags:
        """For each facility, whether it has room for a stay from today."""
        stay = self.places[:days, :, service]
        return np.asarray((stay[:, TAKEN] < stay[:, ROOM]).all(axis=0))

    def first_day_without_room(self, offer: OfferId, first: int, last: int) -> int | None:
        days = self.places[first - self.day : last + 1 - self.day, :, offer[0], offer[1]]
        full = np.flatnonzero(days[:, TAKEN] >= days[:, ROOM])
        return first + int(full[0]) if full.size else None

    def _draw(self) -> None:
        market, blocks = self.market, list(self.occupancy.from_day(self.day))
        booked = max((block.first + len(block.taken) - self.day for block in blocks), default=1)
        self.days_needed = max(self.days_needed, booked)
        days = self.days_needed + min(_SPARE_DAYS, _SPARE_CELLS // max(1, market.fee.size))
        self.places = np.zeros((days, 3, *market.fee.shape), np.int32)
        self.places[:, ROOM] = np.minimum(market.capacity * market.max_leases, UNLIMITED) * market.offered
        for offer in self.leases.keys() | self.ceilings.keys():
            self._draw_leases(offer)
        for block in blocks:
            if known := market.offer(block.facility, block.service):
                start = block.first - self.day
                self.places[start : start + len(block.taken), TAKEN, known[0], known[1]] = block.taken

    def _draw_leases(self, offer: OfferId) -> None:
        market, days, spans = self.market, len(self.places), self.leases.get(offer, ())
        capacity, column = market.capacity.item(offer), self.places[:, :, offer[0], offer[1]]
        running = self._count(spans, days)
        column[:, LEASED] = np.minimum(running * capacity, UNLIMITED)
        if not market.offered[offer]:
            column[:, ROOM] = column[:, LEASED]
        elif offer in self.ceilings or (self._is_limited(offer) and any(span.held for span in spans)):
            shortest = int(market.lengths[np.isfinite(market.list_price[offer])][0])
            held = self._count([span for span in spans if span.held], days + shortest - 1)
            slots = sliding_window_view(self._most(offer, len(held)) - held, shortest).min(axis=1)
            leases = np.minimum(np.maximum(running, held[:days] + slots.clip(0)), market.max_leases[offer])
            column[:, ROOM] = np.minimum(leases * capacity, UNLIMITED)

    def _is_limited(self, offer: OfferId) -> bool:
        return offer in self.ceilings or self.market.max_leases.item(offer) < UNLIMITED

    def _count(self, spans: Iterable[Span], days: int) -> Ints:
        count = np.zeros(days, np.int64)
        for span in spans:
            count[max(0, span.first - self.day) : max(0, span.last + 1 - self.day)] += 1
        return count

    def _most(self, offer: OfferId, days: int) -> Ints:
        most = np.full(days, self.market.max_leases[offer])
        for ceiling in self.ceilings.get(offer, ()):
            capped = most[max(0, ceiling.first - self.day) : max(0, ceiling.last + 1 - self.day)]
            np.minimum(capped, ceiling.most, out=capped)
        return most


@helper
def has_room(places: Counts, s: int, f: int, lead: int, days: int) -> bool:
    """For a stay that starts `lead` days from today."""
    for day in range(lead, lead + days):  # noqa: SIM110 (numba has no generator expressions)
        if places[day, TAKEN, s, f] >= places[day, ROOM, s, f]:
            return False
    return True


@helper
def needs_lease(places: Counts, s: int, f: int, lead: int) -> bool:
    """Whether a lease must be bought now. For a later stay, it is bought on the day."""
    return bool(lead == 0 and places[0, TAKEN, s, f] >= places[0, LEASED, s, f])


@helper
def has_spare_place(places: Counts, capacity: Ints, day: int, s: int, f: int) -> bool:
    """Whether one more client fits that day into the leases that exist, or that others need anyway."""
    taken = places[day, TAKEN, s, f]
    return bool(taken < places[day, LEASED, s, f] or taken % capacity[s, f] != 0)


@helper
def first_without_room(places: Counts, need: Ints, link: Floats, lead: int, days: int) -> int:
    """The position in `need` of the first service that no facility in reach has room for, or -1."""
    for i in range(len(need)):
        for f in range(len(link)):
            if link[f] < math.inf and has_room(places, need[i], f, lead, days):
                break
        else:
            return i
    return -1
