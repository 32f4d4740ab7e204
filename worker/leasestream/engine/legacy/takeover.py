"""Brings regions up to decisions that an earlier release has published, without deciding again.

This release may decide, word and even read events differently. So leases, answers, days and the bill come
from the published decisions alone. The events add what those do not say: the content behind each id, the
changes of catalog, and the demand that a policy learns from.

The policy is asked as usual, and its choice is compared with the published one. If they ever differ, its
books no longer describe the real leases, so at the end it starts afresh on those, keeping its forecasts.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from itertools import islice

from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.leases import LeaseEntry
from leasestream.engine.lookup import Refusal
from leasestream.engine.region import RegionEngine
from leasestream.engine.requests import Request
from leasestream.engine.state.formats import reading_state
from leasestream.engine.steps import Step
from leasestream.inventory.inventory import Order, Span
from leasestream.model.decisions import ANSWERS, Record
from leasestream.model.errors import EventError
from leasestream.model.events import Event, Tick
from leasestream.policies.base import Purchase

_LEASE_KEYS = ("facility", "service", "lease_type", "start", "end", "cost", "reason", "explanation", "guard")
_REGION_KEYS = {"timezone", "cost_per_km", "lease_types", "facilities", "held_leases", "earliest_day"}
_OFFER_KEYS = {"prices", "dormant_fee"}
#: How many answers in a row may belong to events that this release cannot read.
_LOOK_AHEAD = 200

#: The (facility, service) of each connection, and the (facility, service, type) of each lease.
Choices = set[tuple[str, ...]]


class Takeover:
    """Books published decisions. `published(region)` gives those after the dispatcher's own, in order.

    Its methods raise StateError if the decisions do not follow on from the state.
    """

    def __init__(self, dispatcher: Dispatcher, published: Callable[[str], Iterator[Record]]) -> None:
        self._dispatcher = dispatcher
        self._published = published
        self._followers: dict[str, _Follower] = {}

    def add(self, event: Event) -> None:
        with reading_state(), suppress(EventError):
            if _was_known(event):
                self._follower(self._dispatcher.find_or_open(event)).add(event)

    def finish(self, regions: Iterable[str]) -> None:
        """Books what is left of the decisions of `regions`."""
        with reading_state():
            for name in regions:
                if name not in self._dispatcher.regions:
                    self._open_without_its_event(name)
                self._follower(self._dispatcher.regions[name]).finish()

    def _follower(self, region: RegionEngine) -> "_Follower":
        if region.name not in self._followers:
            self._followers[region.name] = _Follower(region, self._published(region.name))
        return self._followers[region.name]

    def _open_without_its_event(self, name: str) -> None:
        decisions = self._published(name)
        first = next(decisions)
        region = self._dispatcher.find_or_open(Tick(region=name, time=datetime.fromisoformat(first["day"])))
        self._followers[name] = _Follower(region, decisions, first)


def _was_known(event: Event) -> bool:
    """The earlier release made a dead letter of any other event, and of a catalog with any later key."""
    if event.type != "catalog":
        return event.type in ("arrival", "tick")
    offers = (offer for site in event.catalog.facilities.values() for offer in site.services.values())
    return event.catalog.model_fields_set <= _REGION_KEYS and all(
        it.model_fields_set <= _OFFER_KEYS for it in offers
    )


class _Follower:
    def __init__(self, region: RegionEngine, decisions: Iterator[Record], *read: Record) -> None:
        self._region = region
        self._decisions = decisions
        self._ahead = deque(read)
        #: What the policy would have done, and what was done, for the arrival or the close in hand.
        self._chosen: Choices | None = None
        self._done: Choices = set()
        self._has_differed = False

    def add(self, event: Event) -> None:
        region = self._region
        day, instant = region.local_time.day_of(event.time), region.local_time.instant(event.time)
        request = None
        if event.type == "arrival" and not (
            request := region.admission.admit(event, instant, max(day, region.ledger.day), Step(event, []))
        ):
            return
        if day > region.ledger.day:
            region.check_may_close(event, day)
        while region.ledger.day < day and (decision := self._peek(0)) and not decision.get("client"):
            self._book_next()
        if request:
            self._answer(request)
        elif event.type == "catalog":
            region.change_catalog(event.catalog, [])

    def finish(self) -> None:
        while self._peek(0):
            self._book_next()
        if self._has_differed:
            self._region.restart_policy(self._region.policy_name, self._region.seed)

    def _peek(self, position: int) -> Record | None:
        self._ahead += islice(self._decisions, max(0, position + 1 - len(self._ahead)))
        return self._ahead[position] if position < len(self._ahead) else None

    def _find(self, client: str) -> int | None:
        """The position of the client's first record. None if the earlier release refused the arrival."""
        position = answers = 0
        while answers <= _LOOK_AHEAD and (decision := self._peek(position)):
            if decision.get("client") == client:
                return position
            position, answers = position + 1, answers + (decision["type"] in ANSWERS)
        return None

    def _answer(self, request: Request) -> None:
        if (position := self._find(request.id)) is None:
            return
        for _ in range(position):
            self._book_next()
        region, allocator = self._region, self._region.allocator
        self._chosen, request.time_of_day = set(), region.time_of_day(request.made_at)
        if not isinstance(request.location, Refusal):
            if not request.earlier:
                region.state.bookings.seen.add(request.id, request.fingerprint)
            if not allocator.lack_of_room(batch := allocator.batch_of([request]), 0, request):
                choice = allocator.policy.choose(batch, 0, 1)
                self._chosen = {*map(region.market.names, choice.picks.offers(batch, 0, 1))}
                self._chosen |= self._leases(choice.purchases)
        per_km = (region.catalog.cost_per_km or 0.0) if isinstance(request.location, list) else 0.0
        while self._book_next(per_km, request)["type"] not in ANSWERS:
            pass

    def _leases(self, purchases: Iterable[Purchase]) -> Choices:
        market = self._region.market
        return {(*market.names(order.offer), market.types[order.lease_type]) for order, _ in purchases}

    def _book_next(self, per_km: float = 0.0, request: Request | None = None) -> Record:
        self._peek(0)
        region, decision = self._region, self._ahead.popleft()
        kind, market, allocator = decision["type"], region.market, region.allocator
        if self._chosen is None and not decision.get("client"):
            self._chosen = self._leases(region.policy.close_day())
        region.ledger.adopt(decision, per_km)
        if kind == "lease":
            lease = LeaseEntry(decision["seq"], **{key: decision[key] for key in _LEASE_KEYS})
            offer = market.services.exact[lease.service], market.facilities.exact[lease.facility]
            allocator.inventory.add_lease(offer, Span(region.ledger.day, lease.last_day))
            allocator.enter_lease(
                Order(offer, market.types.exact[lease.lease_type], region.ledger.day), lease
            )
            self._done.add((lease.facility, lease.service, lease.lease_type))
        for assignment in decision.get("assignments", ()):
            for service in assignment["services"]:
                allocator.count_clients(
                    (market.services.exact[service], market.facilities.exact[assignment["facility"]]), 1
                )
                self._done.add((assignment["facility"], service))
        if kind in ANSWERS:
            self._remember(decision, request)
        if kind == "day_closed":
            region.begin_day()
        if kind in (*ANSWERS, "day_closed"):
            self._has_differed |= self._chosen != self._done
            self._chosen, self._done = None, set()
        return decision

    def _remember(self, answer: Record, request: Request | None) -> None:
        """Remembers the answer's id. Without its request, no fingerprint is known for it."""
        bookings, day = self._region.state.bookings, self._region.ledger.day
        if request and (answer["type"] == "rejection" or request.earlier):
            self._region.admission.keep(request, "rejected" if answer["type"] == "rejection" else "connected")
        elif bookings.find(answer["client"], day) is None:
            bookings.seen.add(answer["client"], request.fingerprint if request else 0)
