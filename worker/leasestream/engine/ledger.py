"""Numbers a region's decisions and keeps its bill. Nothing else writes a decision or spends money."""

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import orjson

from leasestream.engine.bookings import Booking
from leasestream.engine.days import iso
from leasestream.engine.dormancies import DormancyEntry
from leasestream.engine.leases import HISTORY_DAYS, LeaseEntry
from leasestream.engine.lookup import Refusal
from leasestream.engine.suppliers import Suppliers
from leasestream.inventory.table import RawTable, as_json
from leasestream.model.bill import KINDS_OF_SPEND, Bill, exact_sum, plus
from leasestream.model.decisions import ANSWERS, Record
from leasestream.policies.base import Explanation

DAY = "day"


def bill_of(figures: Record) -> Bill:
    return Bill(*(Decimal(figures[kind]) for kind in KINDS_OF_SPEND))


class Terms(NamedTuple):
    """What a lease or a dormancy is of, when it runs and what it costs."""

    facility: str
    service: str
    lease_type: str
    start: str
    end: str
    cost: float


@dataclass(slots=True)
class Counts:
    """What a region has seen. Each answer is `served` or `rejected`, whatever became of it later."""

    served: int = 0
    rejected: int = 0
    repeated: int = 0
    late: int = 0
    #: Cancellations, whether or not they freed anything.
    cancelled: int = 0
    moved: int = 0
    turned_away: int = 0


class _Total:
    """One day's sum. Costs are added up only when it is asked for, which is quicker than one by one."""

    def __init__(self, start: str = "0") -> None:
        self._sum = Decimal(start)
        self.pending: list[float] = []

    def exact(self) -> Decimal:
        if self.pending:
            self._sum, self.pending = plus(self._sum, *self.pending), []
        return self._sum


class Ledger:
    def __init__(self, region: str, day: int) -> None:
        self.region = region
        self.seq = 0
        self.counts = Counts()
        #: The bill of all closed days.
        self.closed = Bill()
        self.suppliers = Suppliers(day)
        self._days = RawTable(DAY)
        self._start(day)

    def _start(self, day: int) -> None:
        self.day, self._date = day, iso(day)
        self._arrivals = 0
        self._keep([_Total() for _ in KINDS_OF_SPEND])

    def _keep(self, totals: list[_Total]) -> None:
        self._totals = totals
        self._leases, self._connections, self._fees, self._refusals, self._refunds = totals

    @property
    def bill(self) -> Bill:
        return self.closed + Bill(*(total.exact() for total in self._totals))

    def _record(self, kind: str) -> Record:
        seq = self.seq = self.seq + 1
        return {
            "type": kind,
            "id": f"{self.region}:{seq}",
            "region": self.region,
            "seq": seq,
            "day": self._date,
        }

    def lease(
        self, terms: Terms, reason: str, client: str | None, why: Explanation
    ) -> tuple[Record, LeaseEntry]:
        self._leases.pending.append(terms.cost)
        self.suppliers.account(terms.facility).leases += terms.cost
        record = self._record("lease") | terms._asdict()
        record |= {"reason": reason, "explanation": why.text, "guard": why.guard}
        record |= {"client": client, "expected_saving": why.expected_saving}
        if why.expected_clients is not None:
            record["forecast"] = {
                "clients_a_day": why.expected_clients,
                "runner_up": why.runner_up,
                "runner_up_cost": why.runner_up_cost,
            }
        return record, LeaseEntry(self.seq, *terms, reason, why.text, why.guard)

    def connection(self, client: str, assignments: list[Record], per_km: float, late: bool) -> Record:
        cost = assignments[0]["cost"]
        if len(assignments) > 1:
            cost = exact_sum([assignment["cost"] for assignment in assignments])
        self._connections.pending.append(cost)
        self.suppliers.add_trips(assignments, per_km)
        self.counts.served += 1
        self._arrivals += 1
        # Nearly every record is a connection, so it is built in one literal and not by extending `_record`.
        seq = self.seq = self.seq + 1
        record = {
            "type": "connection",
            "id": f"{self.region}:{seq}",
            "region": self.region,
            "seq": seq,
            "day": self._date,
            "client": client,
            "assignments": assignments,
            "cost": cost,
        }
        return self._late(record) if late else record

    def rejection(self, client: str, refusal: Refusal, late: bool, cost: float | None = None) -> Record:
        self.counts.rejected += 1
        self._arrivals += 1
        record = self._record("rejection") | {"client": client} | refusal._asdict()
        if cost is not None:
            self._refusals.pending.append(cost)
            record["cost"] = cost
        return self._late(record) if late else record

    def cancellation(self, client: str, days: int, refund: float, late: bool) -> Record:
        self.counts.cancelled += 1
        record = self._record("booking_cancelled") | {
            "client": client,
            "days": days,
            "cost": self._net(0.0, refund),
        }
        return record | {"late": True} if late else record

    def move(self, booking: Booking, first: int, assignments: list[Record], refund: float) -> Record:
        self.counts.moved += 1
        self.suppliers.add_trips(assignments, 0.0, is_move=True)
        self._connections.pending.append(cost := exact_sum(assignment["cost"] for assignment in assignments))
        record = self._about("booking_moved", booking, first) | {"assignments": assignments}
        return record | {"refund": refund, "cost": self._net(cost, refund)}

    def turned_away(self, booking: Booking, first: int, message: str, cost: float, refund: float) -> Record:
        self.counts.turned_away += 1
        self._refusals.pending.append(cost)
        record = self._about("turned_away", booking, first) | {"message": message}
        return record | {"refund": refund, "cost": self._net(cost, refund)}

    def _about(self, kind: str, booking: Booking, first: int) -> Record:
        whose = {"client": booking.id, "connection": f"{self.region}:{booking.number}"}
        return self._record(kind) | whose | {"start": iso(first), "end": iso(booking.last)}

    def lease_ended(self, lease: LeaseEntry, refund: float) -> Record:
        self.suppliers.account(lease.facility).refunds -= refund
        offer = {
            "lease": f"{self.region}:{lease.number}",
            "facility": lease.facility,
            "service": lease.service,
        }
        return self._record("lease_ended") | offer | {"end": lease.end, "cost": self._net(0.0, refund)}

    def _net(self, cost: float, refund: float) -> float:
        """Books the refund, and returns what is left of the cost."""
        if not refund:
            return cost
        self._refunds.pending.append(-refund)
        return exact_sum([cost, -refund])

    def _late(self, answer: Record) -> Record:
        self.counts.late += 1
        return answer | {"late": True}

    def dormant_fee(self, facility: str, service: str, cost: float) -> Record:
        self._fees.pending.append(cost)
        self.suppliers.add_fee(facility, cost)
        record = self._record("dormant_fee")
        record["facility"], record["service"], record["cost"] = facility, service, cost
        return record

    def dormancy(self, terms: Terms) -> tuple[Record, DormancyEntry]:
        self._fees.pending.append(terms.cost)
        self.suppliers.account(terms.facility).dormancies += terms.cost
        return self._record("dormancy") | terms._asdict(), DormancyEntry(self.seq, *terms)

    def recall(self, facility: str, service: str, cost: float) -> Record:
        self._fees.pending.append(cost)
        self.suppliers.account(facility).recalls += cost
        return self._record("recall") | {"facility": facility, "service": service, "cost": cost}

    def close_day(self) -> Record:
        record = self._record("day_closed")
        self.closed = self.bill
        self.suppliers.close_day(self.day)
        if (oldest := iso(max(1, self.day - HISTORY_DAYS))) in self.days().rows and oldest != self._date:
            self._days.drop(oldest)
        self._start(self.day + 1)
        return record

    def adopt(self, decision: Record, per_km: float) -> None:
        """Books a decision that has been published already, as it stands."""
        kind = decision["type"]
        if (decision["seq"], decision["day"]) != (self.seq + 1, self._date):
            raise ValueError(f"decision {decision['id']!r} does not follow seq {self.seq} on {self._date}")
        if kind == "day_closed":
            self.close_day()
            return
        self.seq += 1
        if kind in ANSWERS:
            self._arrivals += 1
            self.counts.served += kind == "connection"
            self.counts.rejected += kind == "rejection"
            self.counts.late += decision.get("late", False)
        if kind != "rejection":
            totals = {"lease": self._leases, "connection": self._connections, "dormant_fee": self._fees}
            totals[kind].pending.append(decision["cost"])
        if kind == "lease":
            self.suppliers.account(decision["facility"]).leases += decision["cost"]
        elif kind == "dormant_fee":
            self.suppliers.add_fee(decision["facility"], decision["cost"])
        else:
            self.suppliers.add_trips(decision.get("assignments", []), per_km)

    def days(self) -> RawTable:
        """Each recent day's arrivals and spend, with the open day's up to now."""
        spend = {kind: str(total.exact()) for kind, total in zip(KINDS_OF_SPEND, self._totals, strict=True)}
        self._days.put(self._date, as_json({"day": self._date, "arrivals": self._arrivals} | spend))
        return self._days

    def resume(self) -> None:
        """Takes up the open day, after the table of days was restored."""
        today = orjson.loads(self._days.rows[self._date])
        self._arrivals = today["arrivals"]
        self._keep([_Total(today[kind]) for kind in KINDS_OF_SPEND])
