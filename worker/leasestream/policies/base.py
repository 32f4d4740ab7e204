"""What the engine asks of a policy. A policy sees the calendar and chooses; the engine checks and books."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from leasestream.inventory.batch import LEASE, Client, Run, buys, has_room_for
from leasestream.inventory.inventory import NO_LEASE, Calendar
from leasestream.inventory.market import Floats, Ints, OfferId
from leasestream.inventory.table import Table

#: In place of a dormancy's type: the daily fee is paid.
NO_DORMANCY = -1


class InfeasibleChoice(RuntimeError):
    """A policy chose something that breaks the rules. This is a bug, and the run must not go on."""


@dataclass
class Setting:
    """What a policy may look at. The engine keeps the calendar current."""

    calendar: Calendar
    region: str
    seed: int
    first_day: int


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
        #: Where places are counted, a policy may leave a few numbers here for each client of the latest
        #: `serve` or `note_refusal`. They are stored, and come back with a cancellation.
        self.notes: list[list[float]] = []
        self._no_purchases: Ints = np.full(self.market.fee.shape, NO_LEASE, np.int64)

    def open_day(self, day: int) -> None:
        self.resume(day)

    def resume(self, day: int) -> None:
        """Takes up a day that is already open, after its state was restored or inherited."""
        self.day = day

    @abstractmethod
    def serve(self, run: Run, first: int, end: int) -> int:
        """Fills in the choices of client `first`, for whom there is room, and returns where it stopped.

        It may go on up to `end`, but not past a client for whom it buys a lease, nor to one who has no room.
        Those it has served are then put on the calendar, and it is asked about the next.
        """

    def renew(self, offer: OfferId) -> int:
        """The type of one more lease, which the offer's clients of today need."""
        self.serve(run := Run.at(offer, len(self.market.facilities)), 0, 1)
        return run.choices.item(0, LEASE)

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

    def note_purchase(self, offer: OfferId, lease_type: int) -> None:  # noqa: B027
        """The lease has been put on the calendar."""

    def note_refusal(self, run: Run, n: int, cost: float) -> None:  # noqa: B027
        """There was no room for client `n`."""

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


class OneByOne(Policy):
    """A policy that is written for one client at a time."""

    @abstractmethod
    def choose(self, client: Client) -> None:
        """Fills `client.choice`."""

    def serve(self, run: Run, first: int, end: int) -> int:
        for n in range(first, first + 1 if run.counts_places else end):
            if n > first and not has_room_for(run, n, self.setting.calendar):
                return n
            self.choose(run.client(n))
            if buys(run, n):
                break
        return n + 1
