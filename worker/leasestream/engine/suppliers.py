"""What each facility has been paid, and how far its clients came. No decision depends on it.

The figures run from the day `since`, and are for showing: only the ledger's bill is summed in decimal.
"""

from bisect import bisect
from dataclasses import dataclass, field

from leasestream.engine.days import ordinal
from leasestream.inventory.table import Table
from leasestream.model.decisions import Record

PAID, TRIPS = "paid", "trips"
#: Trips are counted in the bands below, between and above these distances. Stored state depends on them.
BAND_EDGES_KM = (1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0, 500.0)
#: A cost is rounded to four decimals, so at a lower rate it does not tell the distance to within 50 metres.
_LEAST_COST_PER_KM = 0.001


@dataclass(slots=True)
class Paid:
    leases: float = 0.0
    dormancies: float = 0.0
    recalls: float = 0.0
    #: For leases that the supplier ended. It is 0 or less.
    refunds: float = 0.0
    #: Daily fees are kept as a sum before the day `fee_from` and a rate from then on. So a day's close
    #: stores only the facilities whose fees have changed.
    earlier_fees: float = 0.0
    fee: float = 0.0
    fee_from: int = 0

    def fees_before(self, day: int) -> float:
        return self.earlier_fees + self.fee * (day - self.fee_from)


@dataclass(slots=True)
class Trips:
    """The trips to a facility: one for each client connected to it, even if it later cancelled."""

    count: int = 0
    #: With that of the stays that were moved here, and before any refund.
    cost: float = 0.0
    #: The rest is of the trips whose distance is known.
    km: float = 0.0
    longest_km: float = 0.0
    bands: list[int] = field(default_factory=lambda: [0] * (len(BAND_EDGES_KM) + 1))


class Suppliers:
    def __init__(self, since: int) -> None:
        self.since = since
        self.paid: Table[Paid] = Table(PAID, lambda row: Paid(**row))
        self.trips: Table[Trips] = Table(TRIPS, lambda row: Trips(**row))
        self._fees_today: dict[str, float] = {}

    def account(self, facility: str) -> Paid:
        """What the facility was paid, to be added to. It is stored with the next save."""
        self.paid.put(facility, paid := self.paid.rows.get(facility) or Paid())
        return paid

    def add_fee(self, facility: str, fee: float) -> None:
        self._fees_today[facility] = self._fees_today.get(facility, 0.0) + fee

    def add_trips(self, assignments: list[Record], per_km: float, is_move: bool = False) -> None:
        """Counts a client's trips. `per_km` is what a kilometre cost it, or 0 if it brought its own costs."""
        for assignment in assignments:
            facility, cost = assignment["facility"], assignment["cost"]
            self.trips.put(facility, trips := self.trips.rows.get(facility) or Trips())
            trips.cost += cost
            if is_move:
                continue
            trips.count += 1
            if per_km >= _LEAST_COST_PER_KM:
                trips.km += (km := cost / per_km)
                trips.bands[bisect(BAND_EDGES_KM, km)] += 1
                if km > trips.longest_km:
                    trips.longest_km = km

    def close_day(self, day: int) -> None:
        fees, self._fees_today = self._fees_today, {}
        changed = [name for name, paid in self.paid.rows.items() if paid.fee != fees.get(name, 0.0)]
        for facility in (*changed, *(fees.keys() - self.paid.rows.keys())):
            paid = self.account(facility)
            paid.earlier_fees, paid.fee, paid.fee_from = paid.fees_before(day), fees.get(facility, 0.0), day
        if day < self.since:  # Only a part of this day was seen.
            self.paid.clear()
            self.trips.clear()


def counted_since(meta: Record) -> int:
    """The day from which the figures count. State that was stored without them has them from its next."""
    return ordinal(meta["suppliers_since"]) if "suppliers_since" in meta else ordinal(meta["open_day"]) + 1
