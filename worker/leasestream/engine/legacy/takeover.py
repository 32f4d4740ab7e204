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

import numpy as np

from leasestream.engine.admission import Admitted
from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.leases import LeaseEntry
from leasestream.engine.lookup import Refusal
from leasestream.engine.region import RegionEngine
from leasestream.engine.requests import Visit
from leasestream.engine.state.formats import reading_state
from leasestream.engine.steps import Step
from leasestream.inventory.inventory import NO_LEASE
from leasestream.model.decisions import ANSWERS, Record
from leasestream.model.errors import EventError
from leasestream.model.events import Arrival, Event, Tick

_LEASE_TERMS = ("facility", "service", "lease_type", "start", "end", "cost", "reason", "explanation", "guard")
_REGION_KEYS = {"timezone", "cost_per_km", "lease_types", "facilities", "held_leases", "earliest_day"}
_OFFER_KEYS = {"prices", "dormant_fee"}
#: How many answers in a row may belong to events that this release cannot read.
_LOOK_AHEAD = 200

#: The (service, facility) of each connection, and the (service, facility, type) of each lease.
Choices = set[tuple[str, ...]]


class Takeover:
    """`published(region)` gives the region's decisions after those that the dispatcher has, in order.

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
        admitted = None
        if event.type == "arrival" and not (
            admitted := region.reception.admit(event, instant, max(day, region.ledger.day), Step(event, []))
        ):
            return
        if day > region.ledger.day:
            region.check_may_close(event, day)
        while region.ledger.day < day and (decision := self._peek(0)) and not decision.get("client"):
            self._book_next()
        if event.type == "arrival" and admitted:
            self._answer(event, admitted, instant)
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

    def _answer(self, arrival: Arrival, admitted: Admitted, instant: float) -> None:
        if (position := self._find(arrival.id)) is None:
            return
        for _ in range(position):
            self._book_next()
        region, desk = self._region, self._region.desk
        content, request, whereabouts, _, refusal, _ = admitted
        region.books.bookings.seen.add(arrival.id, content)
        self._chosen, per_km = set(), 0.0
        if not isinstance(location := refusal or desk.locator.locate(whereabouts), Refusal):
            visit = Visit(arrival.id, request, location, 0, 1, [], time_of_day=region.time_of_day(instant))
            run, per_km = desk.run_of([visit]), desk.cost_per_km(visit)
            if not desk.lack_of_room(run, 0, visit):
                desk.policy.serve(run, 0, 1)
                for s, (f, lease_type) in zip(request.services, run.choices.tolist(), strict=True):
                    self._chosen |= {self._names(s, f, NO_LEASE), self._names(s, f, lease_type)}
        while self._book_next(per_km)["type"] not in ANSWERS:
            pass

    def _names(self, s: int, f: int, lease_type: int) -> tuple[str, ...]:
        market = self._region.market
        names = market.services[s], market.facilities[f]
        return names if lease_type == NO_LEASE else (*names, market.types[lease_type])

    def _book_next(self, per_km: float = 0.0) -> Record:
        self._peek(0)
        region, decision = self._region, self._ahead.popleft()
        kind, market = decision["type"], region.market
        if self._chosen is None and not decision.get("client"):
            purchases = region.policy.close_day()
            offers = np.argwhere(purchases != NO_LEASE).tolist()
            self._chosen = {self._names(s, f, purchases.item(s, f)) for s, f in offers}
        region.ledger.adopt(decision, per_km)
        if kind == "lease":
            service, facility = decision["service"], decision["facility"]
            lease = LeaseEntry(decision["seq"], **{term: decision[term] for term in _LEASE_TERMS})
            region.desk.add_lease((market.services.exact[service], market.facilities.exact[facility]), lease)
            self._done.add((service, facility, decision["lease_type"]))
        for assignment in decision.get("assignments", ()):
            for service in assignment["services"]:
                offer = market.services.exact[service], market.facilities.exact[assignment["facility"]]
                region.desk.running[offer][-1].clients += 1
                self._done.add((service, assignment["facility"]))
        if kind in ANSWERS and region.books.bookings.seen.find(decision["client"], region.ledger.day) is None:
            region.books.bookings.seen.add(decision["client"], 0)
        if kind == "day_closed":
            region.begin_day()
        if kind in (*ANSWERS, "day_closed"):
            self._has_differed |= self._chosen != self._done
            self._chosen, self._done = None, set()
        return decision
