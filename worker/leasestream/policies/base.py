"""What the engine asks of a policy. A policy sees the calendar and chooses; the engine checks and books."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from leasestream.model.limits import MAX_SERVICES_PER_ARRIVAL
from leasestream.policies.calendar import NO_LEASE, Calendar
from leasestream.policies.market import Floats, Ints, OfferId
from leasestream.policies.table import Table

#: In place of a dormancy's type: the daily fee is paid.
NO_DORMANCY = -1


@dataclass
class Setting:
    """What a policy may look at. The engine keeps the calendar current."""

    calendar: Calendar
    region: str
    seed: int
    first_day: int


@dataclass(slots=True)
class Client:
    """Who is to be placed. One object serves for one client after another."""

    #: The services, and what it costs to connect to each facility; see `reach`.
    need: Ints
    costs: Floats
    #: The stay starts `lead` days from today.
    lead: int = 0
    days: int = 1
    #: When it was booked. Midnight is 0, and the next midnight 1.
    time_of_day: float = 0.0
    #: False for a stay that is being moved, which says nothing new about demand.
    is_new: bool = True
    #: The policy may leave a few numbers here. They are stored, and come back with a cancellation.
    note: list[float] = field(default_factory=list)

    @classmethod
    def at(cls, offer: OfferId, facilities: int) -> Self:
        """One who is there already, so that only the lease is left to choose."""
        costs = np.full((2, facilities), math.inf)
        costs[:, offer[1]] = 0.0
        return cls(np.array([offer[0]], np.int64), costs, days=0, is_new=False)


class Cancelled(NamedTuple):
    """A stay, whether or not there was room for it, has given up its days after today."""

    services: list[int]
    first: int
    last: int
    #: Each place that it had for those days, with its first and last day, and the money that came back.
    freed: list[tuple[OfferId, int, int]]
    refund: float
    #: None if it was booked before `start_over` was last called.
    note: list[float] | None


class Why(NamedTuple):
    """A lease's explanation."""

    text: str
    expected_saving: float | None = None
    guard: bool = False
    #: The clients expected on each of its days, and the next best way: a lease type or none, and its cost.
    expected_clients: float | None = None
    runner_up: str | None = None
    runner_up_cost: float | None = None


class Policy(ABC):
    """A day goes: `open_day`, `renew` for each lease that booked stays need, the clients, `close_day`, and
    `dormancy_for` each offer that then owes a fee, if the catalog has dormancies.

    A lease that would run into days on which its offer has no slot is cut to `Calendar.fitting_type`.
    """

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.market = setting.calendar.market
        self.day = 0
        #: Row i is the (facility, lease type to buy now or NO_LEASE) for the client's service i.
        self.choice: Ints = np.zeros((MAX_SERVICES_PER_ARRIVAL, 2), np.int64)
        self._no_purchases: Ints = np.full(self.market.fee.shape, NO_LEASE, np.int64)

    def open_day(self, day: int) -> None:
        self.resume(day)

    def resume(self, day: int) -> None:
        """Takes up a day that is already open, after its state was restored or inherited."""
        self.day = day

    @abstractmethod
    def serve(self, client: Client) -> None:
        """Fills `choice` for a client for whom there is room."""

    def renew(self, offer: OfferId) -> int:
        """The type of one more lease, which the offer's clients of today need."""
        self.serve(Client.at(offer, len(self.market.facilities)))
        return self.choice.item(0, 1)

    def close_day(self) -> Ints:
        """For each [service, facility], the lease type to buy instead of a dormant fee, or NO_LEASE."""
        return self._no_purchases.copy()

    def dormancy_for(self, offer: OfferId) -> int:
        """The type of the dormancy to declare instead of today's fee, or NO_DORMANCY."""
        return NO_DORMANCY

    @abstractmethod
    def explain(self, service: int, facility: int, lease_type: int) -> Why:
        """Why the latest `serve`, `renew` or `close_day` chose this lease."""

    # Most policies have no use for what follows.

    def note_purchase(self, offer: OfferId, kind: int) -> None:  # noqa: B027
        """The lease has been put on the calendar."""

    def note_refusal(self, client: Client, cost: float) -> None:  # noqa: B027
        """There was no room for this client."""

    def note_cancellation(self, stay: Cancelled) -> None: ...  # noqa: B027

    def arrays(self) -> dict[str, Floats | Ints]:
        """State of a fixed size, as live arrays: the engine saves them, and restores by writing into them."""
        return {}

    def tables(self) -> list[Table[Any]]:
        """All other state."""
        return []

    def inherit(self, old: Self) -> None:  # noqa: B027
        """Takes over what still holds from the policy of the region's previous catalog."""

    def learn_from(self, old: "Policy", day: int) -> None:  # noqa: B027
        """Takes over what any other policy knows of demand, and none of its books. `day` then opens."""

    def start_over(self, cost: float) -> None:  # noqa: B027
        """Every lease and stay on the calendar now counts as given. `cost` is the bill since `inherit`."""

    def describe(self) -> dict[str, float]:
        """Figures for an operator to read in the stored state. They are never read back."""
        return {}
