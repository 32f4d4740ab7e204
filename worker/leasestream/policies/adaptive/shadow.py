"""What a policy with a proven bound would have done and paid: that policy, on a calendar of its own."""

import math
from collections.abc import Callable
from functools import reduce
from itertools import count
from operator import add
from typing import Any

from leasestream.inventory.batch import FACILITY, Run, has_room_for, keep_places, rows_of
from leasestream.inventory.inventory import NO_LEASE, Calendar, Span
from leasestream.inventory.market import OfferId
from leasestream.inventory.occupancy import Occupancy
from leasestream.inventory.table import Table
from leasestream.policies.base import Cancelled, InfeasibleChoice, Policy, Setting


class Shadow:
    """Starts from the real leases that are given. Its note on a client has what it paid, and where it went.

    It may choose for a whole stretch, but books no client before the real policy has got that far.
    """

    def __init__(self, real: Setting, make_policy: Callable[[Setting], Policy]) -> None:
        self.bill = 0.0
        #: Counts its purchases and its days, so that a change in its leases can be noticed.
        self.version = 0
        self._real = real
        self._market = real.calendar.market
        self._counts_places = self._market.counts_places
        #: Each is [service, facility, last day, lease type].
        self._leases: Table[list[int]] = Table("shadow_lease")
        self._occupancy = Occupancy("shadow_taken")
        self._calendar = Calendar(self._market, real.calendar.day, self._occupancy)
        self.policy = make_policy(Setting(self._calendar, real.region, real.seed, real.first_day))
        self._is_covered = False
        #: The run in hand, the same with its own choices, and up to whom it has chosen.
        self._real_run: Run | None = None
        self.run: Run
        self._chosen = 0
        #: False if it has turned the client in hand away.
        self.has_room = True

    def tables(self) -> list[Table[Any]]:
        return [self._leases, self._occupancy.table, *self.policy.tables()]

    def start_over(self) -> None:
        """Gives up its own leases and stays for the real ones."""
        self._leases.clear()
        self._occupancy.copy_from(self._real.calendar.occupancy, self._real.calendar.day)
        self.draw_calendar()

    def draw_calendar(self) -> None:
        real = self._real.calendar
        leases = [(offer, span) for offer, spans in real.leases.items() for span in spans if span.given]
        leases += [((s, f), Span(real.day, last)) for s, f, last, _ in self._leases.rows.values()]
        self._calendar = Calendar(self._market, real.day, self._occupancy, leases, real.ceilings)
        self.policy.setting.calendar = self._calendar
        self._is_covered, self.version = False, self.version + 1

    def open_day(self, day: int) -> None:
        for key in [key for key, (_, _, last, _) in self._leases.rows.items() if last < day]:
            self._leases.drop(key)
        self._occupancy.forget_before(day)
        self._calendar.open_day(day)
        self.policy.open_day(day)
        self._is_covered, self.version = False, self.version + 1

    def longest_leases(self) -> dict[OfferId, tuple[int, int]]:
        """For each offer, the last day and the type of the lease that it bought and that runs longest."""
        return {(s, f): (last, lease_type) for s, f, last, lease_type in sorted(self._leases.rows.values())}

    def owed_from(self, day: int) -> float:
        """The least that it will pay in fees, or to end them, from `day` to the contract's end."""
        market = self._market
        if market.catalog.ends is None:
            return 0.0
        last, owed = market.catalog.ends.toordinal(), []
        for offer in market.fees:
            covered = max([day - 1, *(span.last for span in self._calendar.leases.get(offer, ()))])
            rate = min(market.fee.item(offer), (market.list_price[offer] / market.lengths).min())
            owed.append(rate * max(0, last - covered))
        return math.fsum(owed)

    def cover(self) -> None:
        """Buys what its booked stays need today, once a day."""
        if not self._is_covered:
            self._is_covered = True
            for offer in self._calendar.uncovered():
                while self._calendar.is_short(offer):
                    self._buy(offer, self.policy.renew(offer))

    def choose(self, run: Run, first: int, end: int) -> int:
        """Has its policy choose for client `first` and any more, and returns up to whom that is done."""
        if run is not self._real_run:
            self._real_run, self.run, self._chosen = run, run.with_own_choices(), first
        if self._chosen <= first:
            self.cover()
            calendar = self._calendar
            calendar.show(self._real.calendar.days_needed)
            self.has_room = has_room_for(run, first, calendar)
            self._chosen = self.policy.serve(self.run, first, end) if self.has_room else first + 1
        return self._chosen

    def book(self, first: int, end: int) -> list[list[float]]:
        """Pays for those clients' choices. Returns a note on each, where places are counted."""
        run = self.run
        if not self.has_room:
            self.bill += self._market.catalog.refusal_cost * run.days.item(first)
            return [[]]
        if purchases := run.purchases(end - 1):
            self._pay_fares(first, end - 1)
            for offer, lease_type in purchases:
                self._buy(offer, lease_type)
        self._pay_fares(end - 1 if purchases else first, end)
        if not self._counts_places:
            return []
        facilities = run.choices[:, FACILITY]
        return [[run.fares.item(n), *facilities[rows_of(run, n)].tolist()] for n in range(first, end)]

    def _pay_fares(self, first: int, end: int) -> None:
        if keep_places(self.run, first, end, self._calendar) < end:
            raise InfeasibleChoice("the guard's shadow chose a place that it cannot have")
        self.bill = reduce(add, self.run.fares[first:end].tolist(), self.bill)

    def cancel(self, stay: Cancelled) -> None:
        self.cover()
        freed, refund, today = stay.freed, stay.refund, self._calendar.day
        if stay.note is not None:
            paid, *facilities = stay.note or [0.0]
            offers = zip(stay.services, map(int, facilities), strict=False)
            freed = [(offer, max(stay.first, today + 1), stay.last) for offer in offers]
            refund = paid if stay.first > today else 0.0
        for offer, first, last in freed:
            self._calendar.take(offer, first, last, -1)
        self.bill -= refund

    def close_day(self) -> None:
        self.cover()
        purchases = self.policy.close_day()
        for s, f in zip(*(purchases != NO_LEASE).nonzero(), strict=True):
            self._buy((int(s), int(f)), purchases.item(s, f))
        self.bill += math.fsum(self._market.fee[self._calendar.owes_fee()].tolist())

    def _buy(self, offer: OfferId, lease_type: int) -> None:
        if (lease_type := self._calendar.fitting_type(offer, lease_type)) != NO_LEASE:
            days, (s, f) = self._market.lengths.item(lease_type), offer
            last = self._calendar.day + days - 1
            self._leases.put(self._free_key(f"{s}:{f}:{last}"), [s, f, last, lease_type])
            self._calendar.add_lease(offer, days)
            self.bill += self._market.list_price.item(s, f, lease_type)
            self.version += 1

    def _free_key(self, stem: str) -> str:
        return next(key for number in count() if (key := f"{stem}:{number}") not in self._leases.rows)
