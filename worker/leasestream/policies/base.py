"""What the engine asks of a policy."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from leasestream.model.limits import MAX_SERVICES_PER_ARRIVAL
from leasestream.policies.market import Floats, Ints, Market

#: In place of a lease type: a lease is running, or none is to be bought.
NO_LEASE = -1


@dataclass
class Setting:
    """What a policy may look at. The engine keeps the two arrays current, and a policy never writes them.

    `covered[service, facility]` is the last day of the running lease, as an ordinal, and an earlier day if
    there is none. `given` is the same for leases that the policy did not choose under this catalog.
    """

    market: Market
    region: str
    seed: int
    first_day: int
    covered: Ints = field(init=False)
    given: Ints = field(init=False)

    def __post_init__(self) -> None:
        self.covered = np.zeros(self.market.fee.shape, np.int64)
        self.given = np.zeros(self.market.fee.shape, np.int64)


class Why(NamedTuple):
    """A lease's explanation."""

    text: str
    expected_saving: float | None = None
    guard: bool = False


class Policy(ABC):
    """Called in this order: `open_day`, `serve` for each client, `close_day`, and again for the next day."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.market = setting.market
        self.day = 0
        #: Row i is the (facility, lease type to buy or NO_LEASE) for the client's service i.
        self.choice: Ints = np.zeros((MAX_SERVICES_PER_ARRIVAL, 2), np.int64)
        self._no_purchases: Ints = np.full(self.market.fee.shape, NO_LEASE, np.int64)

    def open_day(self, day: int) -> None:
        self.resume(day)

    def resume(self, day: int) -> None:
        """Takes up a day that is already open, after `arrays` were restored or inherited."""
        self.day = day

    @abstractmethod
    def serve(self, need: Ints, costs: Floats, time_of_day: float) -> None:
        """Fills `choice` for a client that can be served. `costs` is `Reach.costs`. Midnight is time 0."""

    def close_day(self) -> Ints:
        """For each [service, facility], the lease type to buy instead of a dormant fee, or NO_LEASE."""
        return self._no_purchases.copy()

    @abstractmethod
    def explain(self, service: int, facility: int, lease_type: int) -> Why:
        """Why the latest `serve` or `close_day` chose this lease."""

    def arrays(self) -> dict[str, Floats | Ints]:
        """All state, as live arrays: the engine saves them, and restores by writing into them."""
        return {}

    def inherit(self, old: Self) -> None:  # noqa: B027 (a policy without state has nothing to take over)
        """Takes over what still holds from the policy of the region's previous catalog."""

    def learn_from(self, old: "Policy", day: int) -> None:  # noqa: B027 (most policies do not forecast)
        """Takes over what any other policy knows of demand, and none of its books. `day` then opens."""

    def describe(self) -> dict[str, float]:
        """Figures for an operator to read in the stored state. They are never read back."""
        return {}
