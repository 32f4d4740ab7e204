"""Where a policy's choices become leases, places and decisions. The inventory checks each of them first."""

import math
from bisect import insort
from collections import Counter
from collections.abc import Iterator

from leasestream.engine.bookings import Allocation
from leasestream.engine.days import iso
from leasestream.engine.leases import LeaseEntry
from leasestream.engine.ledger import Terms
from leasestream.engine.lookup import Locator, Refusal, ServiceLookup
from leasestream.engine.region_state import RegionState
from leasestream.engine.requests import Request, batch_of
from leasestream.inventory.batch import Batch, Picks, stay_of
from leasestream.inventory.calendar import is_due, is_leased
from leasestream.inventory.inventory import InfeasibleChoice, Order
from leasestream.inventory.market import Floats, Market, OfferId
from leasestream.kernels import loader
from leasestream.model.decisions import FOR_FEE, FOR_STAYS, Record
from leasestream.policies.base import NO_DORMANCY, Bought, Note, Purchase, Setting
from leasestream.policies.registry import make_policy

#: With more offers than this, even one plan takes longer to interpret than to load.
_MANY_OFFERS = 100


def _longest_last(lease: LeaseEntry) -> tuple[int, int]:
    return lease.last_day, lease.number


class Allocator:
    """Serves for as long as the region's catalog and policy stay the same."""

    def __init__(self, state: RegionState, market: Market, policy: str, seed: int, first_day: int) -> None:
        if market.fee.size > _MANY_OFFERS:
            loader.start()
        self.state, self.market, self.inventory = state, market, state.inventory(market)
        self.services, self.locator = ServiceLookup(market), Locator(market)
        self.policy = make_policy(policy, Setting(self.inventory, state.ledger.region, seed, first_day))
        self._find_running_leases()

    def open_day(self) -> None:
        self.inventory.open_day(self.state.ledger.day)
        self._find_running_leases()
        self.policy.open_day()

    def _find_running_leases(self) -> None:
        #: Each offer's leases of today, with the longest last.
        self._running: dict[OfferId, list[LeaseEntry]] = {}
        day, today = self.inventory.day, iso(self.inventory.day)
        for lease in sorted(self.state.leases.live(day), key=_longest_last):
            if lease.start <= today and (offer := self.market.offer(lease.facility, lease.service)):
                self._running.setdefault(offer, []).append(lease)

    def cover(self, out: list[Record]) -> None:
        """Buys the leases that today's stays need, unless that has been done."""
        for offer in self.inventory.shortages():
            out += self._buy(self.policy.cover(offer), FOR_STAYS)

    def batch_of(self, requests: list[Request], is_new: bool = True) -> Batch:
        """The requests as a batch. A stay that is being moved takes places even where new ones do not."""
        self.inventory.show(max([request.lead + request.days for request in requests]))
        return batch_of(requests, self.locator.pricing, is_new, self.market.counts_places or not is_new)

    def lack_of_room(self, batch: Batch, n: int, request: Request) -> Refusal | None:
        """Why the batch's client `n` cannot be served in full, if so."""
        if (service := self.inventory.service_without_room(batch, n)) is None:
            return None
        market, calendar = self.market, self.inventory.calendar
        in_reach = (batch.costs[n] < math.inf).nonzero()[0].tolist()
        for s in request.wanted.services:
            if not any(market.offered[s, f] or is_leased(calendar, request.lead, s, f) for f in in_reach):
                return self.locator.out_of_reach(market.services[s], request.location)
        first, last = iso(day := self.inventory.day + request.lead), iso(day + request.days - 1)
        days = f"on {first}" if first == last else f"from {first} to {last}"
        return Refusal("full", f"no facility in reach has room for {market.services[service]!r} {days}")

    def allocate(
        self, batch: Batch, first: int, end: int, requests: list[Request]
    ) -> Iterator[tuple[list[Record], Note]]:
        """Has the policy place client `first`, who has room, and any more up to `end`.

        Gives each one's assignments and note. A client's leases are bought once those before have been taken.
        """
        end, picks, purchases, noted = self.policy.choose(batch, first, end)
        notes = iter(noted or [[]] * (end - first))
        if purchases:
            yield from zip(self._assign(batch, first, end - 1, picks), notes, strict=False)
            first, buyer = end - 1, requests[end - 1]
            if not is_due(stay_of(batch, first, batch.starts.item(first))):
                raise InfeasibleChoice(f"client {buyer.id!r} comes later, so nothing is bought for it now")
            for purchase in purchases:
                buyer.out += self._buy(purchase, f"for client {buyer.id}", buyer)
        yield from zip(self._assign(batch, first, end, picks), notes, strict=True)

    def _assign(self, batch: Batch, first: int, end: int, picks: Picks) -> list[list[Record]]:
        if first == end:
            return []
        self.inventory.take_clients(batch, first, end, picks)
        facilities, services = self.market.facilities.names, self.market.services.names
        offers = list(picks.offers(batch, first, end))
        if not batch.takes_places:  # Else they are counted when each of their days closes.
            for offer, clients in Counter(offers).items():
                self.count_clients(offer, clients)
        each, row, starts = [], 0, batch.starts[first : end + 1].tolist()
        for n, charge in enumerate(picks.charge[first:end].tolist()):
            count, (s, f) = starts[n + 1] - starts[n], offers[row]
            if count == 1:
                each.append([{"facility": facilities[f], "services": [services[s]], "cost": charge}])
            else:
                each.append(self._by_facility(offers[row : row + count], batch.charges[first + n]))
            row += count
        return each

    def _by_facility(self, offers: list[OfferId], charges: Floats) -> list[Record]:
        services: dict[int, list[str]] = {}
        for s, f in offers:
            services.setdefault(f, []).append(self.market.services[s])
        names = self.market.facilities
        return [{"facility": names[f], "services": it, "cost": charges.item(f)} for f, it in services.items()]

    def count_clients(self, offer: OfferId, clients: int) -> None:
        """Adds clients of today to the counts of the offer's leases. They fill the longest first."""
        capacity = self.market.capacity_of(offer)
        for lease in reversed(self._running[offer]):
            served = min(clients, capacity or clients)
            if served or lease.capacity != capacity:
                lease.clients, lease.capacity, clients = lease.clients + served, capacity, clients - served
                self.state.leases.save(lease)

    def free(self, allocation: Allocation, first: int) -> None:
        """Gives up the allocation's places from that day on."""
        facility, service, last = allocation.facility, allocation.service, allocation.last
        first = max(first, allocation.first)
        if first > last:
            return
        if offer := self.market.offer(facility, service):
            self.inventory.take(offer, first, last, -allocation.size)
        else:
            self.state.occupancy.add(facility, service, first, last, -allocation.size)
        allocation.last = first - 1

    def close_day(self, out: list[Record]) -> None:
        ledger, market = self.state.ledger, self.market
        for purchase in sorted(self.policy.close_day(), key=lambda it: it.order.offer[::-1]):
            out += self._buy(purchase, FOR_FEE)
        for offer in market.fees:
            if offer not in self._running and offer not in self.inventory.dormant:
                if market.has_dormancy and (dormancy := self.policy.choose_dormancy(offer)) != NO_DORMANCY:
                    out.append(self._declare(offer, dormancy))
                else:
                    out.append(ledger.dormant_fee(*market.names(offer), market.fee.item(offer)))
        for offer in self._running:
            self.count_clients(offer, self.inventory.calendar.taken.item(0, *offer))
        out.append(ledger.close_day())

    def _declare(self, offer: OfferId, dormancy_type: int) -> Record:
        market, (facility, service), today = self.market, self.market.names(offer), self.inventory.day
        last = today + market.lengths.item(dormancy_type) - 1
        price = market.dormancy_price.item(*offer, dormancy_type)
        if price == math.inf:
            raise InfeasibleChoice(f"no such dormancy of {service!r} at {facility!r} is on offer")
        record, dormancy = self.state.ledger.dormancy(
            Terms(facility, service, market.types[dormancy_type], iso(today), iso(last), price)
        )
        self.state.dormancies.add(dormancy)
        self.inventory.declare_dormant(offer, last)
        return record

    def _recall(self, offer: OfferId) -> Record:
        names, fee = self.market.names(offer), self.market.recall_fee.item(offer)
        self.state.dormancies.recall(*names, self.inventory.day, fee)
        self.inventory.end_dormancy(offer)
        return self.state.ledger.recall(*names, fee)

    def _buy(self, purchase: Purchase, reason: str, buyer: Request | None = None) -> list[Record]:
        """Buys the lease. Returns its decision, after that of a recall if the offer is dormant."""
        (order, explanation), market, inventory = purchase, self.market, self.inventory
        inventory.buy(order, max(buyer.wanted.sizes) if buyer else 1)
        recall = [self._recall(order.offer)] if order.offer in inventory.dormant else []
        days = iso(order.start), iso(inventory.span_of(order).last)
        terms = Terms(
            *market.names(order.offer), market.types[order.lease_type], *days, inventory.price_of(order)
        )
        record, lease = self.state.ledger.lease(terms, reason, buyer.id if buyer else None, explanation)
        self.enter_lease(order, lease)
        return [*recall, record]

    def enter_lease(self, order: Order, lease: LeaseEntry) -> None:
        """Keeps a lease that the inventory has, and tells the policy of it."""
        lease.capacity = self.market.capacity_of(order.offer)
        self.state.leases.add(lease)
        if order.start <= self.inventory.day:
            insort(self._running.setdefault(order.offer, []), lease, key=_longest_last)
        self.policy.observe(Bought(order))
