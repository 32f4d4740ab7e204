"""Who holds which place on which day, and who loses one when places are taken away."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from leasestream.analysis.audit.leases import AuditedLeases
from leasestream.analysis.ids import Remembered
from leasestream.analysis.offers import OfferName, Respelling
from leasestream.model.events import Arrival


@dataclass(slots=True)
class HeldPlace:
    offer: OfferName
    days: range


@dataclass(eq=False, slots=True)
class AuditedStay:
    arrival: Arrival
    booking: Remembered
    days: range
    places: list[HeldPlace] = field(default_factory=list)
    #: What the connection to each facility cost, unless it has been refunded.
    paid: dict[str, float] = field(default_factory=dict)


class Loss(NamedTuple):
    """A stay's need of another place for these services, from the day `first` on."""

    stay: AuditedStay
    services: list[str]
    first: int


class AuditedStays:
    def __init__(self, leases: AuditedLeases) -> None:
        self._leases = leases
        #: In order of booking.
        self.by_booking: dict[Remembered, AuditedStay] = {}
        self._taken: defaultdict[int, Counter[OfferName]] = defaultdict(Counter)

    def open_day(self, day: int) -> None:
        self._taken.pop(day - 1, None)
        self.by_booking = {key: stay for key, stay in self.by_booking.items() if stay.days.stop > day}

    def respell(self, spelling: Respelling) -> None:
        """Renames the stays' places. They are counted anew by `evict`."""
        for stay in self.by_booking.values():
            stay.paid = {spelling.facility(name): cost for name, cost in stay.paid.items()}
            for place in stay.places:
                place.offer = spelling.offer(place.offer)

    def taken_today(self, offer: OfferName) -> int:
        return self._taken[self._leases.today][offer]

    def uncovered(self) -> list[OfferName]:
        """The offers whose clients of today do not fit into their running leases."""
        taken = self._taken[self._leases.today]
        return [offer for offer, clients in taken.items() if clients > self._leases.places(offer)]

    def first_full_day(self, offer: OfferName, days: range) -> int | None:
        return next((day for day in days if self._taken[day][offer] >= self._leases.room(offer, day)), None)

    def take(self, stay: AuditedStay, offer: OfferName, days: range) -> None:
        stay.places.append(HeldPlace(offer, days))
        self._count(offer, days, 1)

    def free(self, places: Iterable[HeldPlace], first: int) -> None:
        """Frees these places from the day `first` on."""
        for place in places:
            kept = max(0, first - place.days.start)
            self._count(place.offer, place.days[kept:], -1)
            place.days = place.days[:kept]

    def end(self, stay: AuditedStay, first: int) -> int:
        """Frees all its places from that day on, and returns the number of days freed."""
        self.free(stay.places, first)
        kept = max(0, first - stay.days.start)
        freed, stay.days = len(stay.days[kept:]), stay.days[:kept]
        stay.booking.last = stay.days.stop - 1
        return freed

    def _count(self, offer: OfferName, days: range, clients: int) -> None:
        for day in days:
            self._taken[day][offer] += clients

    def evict(self) -> list[Loss]:
        """Hands out every place again in order of booking, while there is room."""
        today, losses = self._leases.today, []
        self._taken.clear()
        for stay in self.by_booking.values():
            lost: list[tuple[str, int]] = []
            for place in stay.places:
                to_come = place.days[max(0, today - place.days.start) :]
                full = self.first_full_day(place.offer, to_come)
                self._count(place.offer, to_come, 1)
                if full is not None:
                    first = full if stay.days.start <= today else to_come.start
                    self.free([place], first)
                    lost.append((place.offer[1], first))
            if lost:
                losses.append(Loss(stay, sorted({name for name, _ in lost}), min(day for _, day in lost)))
        return losses
