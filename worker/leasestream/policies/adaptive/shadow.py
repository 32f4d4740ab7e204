"""What a policy with a proven bound would have done and paid: that policy, on an inventory of its own."""

import math
from collections import Counter
from collections.abc import Callable
from functools import reduce
from operator import add

from leasestream.inventory.batch import Batch
from leasestream.inventory.inventory import Inventory, Order, Span
from leasestream.inventory.market import OfferId
from leasestream.inventory.occupancy import Occupancy
from leasestream.inventory.table import Table
from leasestream.policies.base import Cancelled, Choice, Note, Policy, Setting, State


class Shadow:
    """Starts from the real leases that are given. Its note on a client has what it paid, and where it went.

    It may choose for a whole slice, but books no client before the real policy has got that far.
    """

    def __init__(self, real: Setting, make_policy: Callable[[Setting], Policy]) -> None:
        self.bill = 0.0
        #: For each offer, the last day and the type of the lease that it bought and that runs longest.
        self.longest: dict[OfferId, tuple[int, int]] = {}
        #: Goes up whenever those may have changed.
        self.version = 0
        self._real, self._market = real.inventory, real.inventory.market
        #: Each is [service, facility, last day, lease type].
        self._leases: Table[list[int]] = Table("shadow_lease")
        self._inventory = Inventory(self._market, self._real.day, Occupancy("shadow_taken"))
        self.policy = make_policy(real._replace(inventory=self._inventory))
        self._latest: tuple[Batch, Choice] | None = None

    def state(self) -> State:
        arrays, tables, figures = self.policy.state()
        return State(arrays, [self._leases, self._inventory.occupancy.table, *tables], figures)

    def start_over(self) -> None:
        """Gives up its own leases and stays for the real ones."""
        self._leases.clear()
        self._inventory.occupancy.copy_from(self._real.occupancy, self._real.day)
        self.take_up_leases()

    def take_up_leases(self) -> None:
        """Gives its inventory its own stored leases, and the real ones that are given."""
        leases = [(offer, span) for offer, span in self._real.spans() if span.given]
        leases += [((s, f), Span(self._real.day, last)) for s, f, last, _ in self._leases.rows.values()]
        self._inventory.set_leases(leases, self._real.ceilings)
        self._index_leases()

    def open_day(self) -> None:
        day = self._real.day
        for key in [key for key, (_, _, last, _) in self._leases.rows.items() if last < day]:
            self._leases.drop(key)
        self._inventory.occupancy.forget_before(day)
        self._inventory.open_day(day)
        self._latest = None
        self.policy.open_day()
        self._index_leases()

    def _index_leases(self) -> None:
        rows = sorted(self._leases.rows.values())
        self.longest = {(s, f): (last, lease_type) for s, f, last, lease_type in rows}
        self._alike = Counter((s, f, last) for s, f, last, _ in rows)
        self.version += 1

    def owed_from(self, day: int) -> float:
        """The least that it will pay in fees, or to end them, from `day` to the contract's end."""
        market = self._market
        if market.catalog.ends is None:
            return 0.0
        last, owed = market.catalog.ends.toordinal(), []
        for offer in market.fees:
            covered = max([day - 1, *(span.last for span in self._inventory.leases.get(offer, ()))])
            rate = min(market.fee.item(offer), (market.list_price[offer] / market.lengths).min())
            owed.append(rate * max(0, last - covered))
        return math.fsum(owed)

    def cover(self) -> None:
        """Buys what its booked stays need today."""
        for offer in self._inventory.shortages():
            self._buy(self.policy.cover(offer).order)

    def choose(self, batch: Batch, first: int, end: int) -> Choice | None:
        """Its choice for client `first` and perhaps more. None if it has no room for that client."""
        if not (self._latest and self._latest[0] is batch):
            self._inventory.show(int((batch.lead + batch.days).max()))
        elif self._latest[1].end > first:
            return self._latest[1]
        self.cover()
        if self._inventory.service_without_room(batch, first) is not None:
            return None
        self._latest = batch, self.policy.choose(batch, first, end)
        return self._latest[1]

    def book(self, batch: Batch, first: int, end: int, choice: Choice | None) -> list[Note]:
        """Pays for its choice for those clients. Returns a note on each, if they take places."""
        if choice is None:
            size = batch.sizes[batch.starts[first] : batch.starts[first + 1]].max().item()
            self.bill += self._market.refusal_cost(batch.days.item(first), size)
            return [[]]
        picks, purchases = choice.picks, choice.purchases if end == choice.end else ()
        if purchases:
            self._connect(batch, first, end - 1, choice)
            for purchase in purchases:
                self._buy(purchase.order)
        self._connect(batch, end - 1 if purchases else first, end, choice)
        if not batch.takes_places:
            return []
        starts = batch.starts.item
        return [
            [picks.charge.item(n), *picks.facility[starts(n) : starts(n + 1)].tolist()]
            for n in range(first, end)
        ]

    def _connect(self, batch: Batch, first: int, end: int, choice: Choice) -> None:
        self._inventory.take_clients(batch, first, end, choice.picks)
        self.bill = reduce(add, choice.picks.charge[first:end].tolist(), self.bill)

    def cancel(self, stay: Cancelled) -> None:
        self.cover()
        freed, refund, tomorrow = stay.freed, stay.refund, self._real.day + 1
        if stay.note is not None:
            paid, *facilities = stay.note or [0.0]
            sizes = zip(stay.sizes.items(), facilities, strict=False)
            freed = [((s, int(f)), max(stay.first, tomorrow), stay.last, size) for (s, size), f in sizes]
            refund = paid if stay.first >= tomorrow else 0.0
        for offer, first, last, size in freed:
            self._inventory.take(offer, first, last, -size)
        self.bill -= refund

    def close_day(self) -> None:
        self.cover()
        for purchase in self.policy.close_day():
            self._buy(purchase.order)
        self.bill += math.fsum(self._market.fee[self._inventory.owes_fee()].tolist())

    def _buy(self, order: Order) -> None:
        (s, f), lease_type, last = order.offer, order.lease_type, self._inventory.span_of(order).last
        self._inventory.buy(order)
        self._leases.put(f"{s}:{f}:{last}:{self._alike[s, f, last]}", [s, f, last, lease_type])
        self._alike[s, f, last] += 1
        self.longest[s, f] = max((last, lease_type), self.longest.get((s, f), (0, 0)))
        self.bill += self._inventory.price_of(order)
        self.version += 1
