"""What the engine asks of a policy. A policy reads the inventory and chooses; the engine checks and books."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

from leasestream.inventory.batch import Batch, Picks
from leasestream.inventory.inventory import Inventory, Order
from leasestream.inventory.market import Floats, Ints, OfferId
from leasestream.inventory.table import Table

#: In place of a dormancy's type: the daily fee is paid.
NO_DORMANCY = -1

Arrays = dict[str, Floats | Ints]
#: A few numbers that a policy wants stored with a booking, and shown to it again if that is cancelled.
Note = list[float]


class Setting(NamedTuple):
    """What a policy may look at. The engine keeps the inventory current."""

    inventory: Inventory
    region: str
    seed: int
    first_day: int


class Explanation(NamedTuple):
    """Why a lease was chosen."""

    text: str
    expected_saving: float | None = None
    guard: bool = False
    #: The clients expected on each of its days, and the next best way: a lease type or none, and its cost.
    expected_clients: float | None = None
    runner_up: str | None = None
    runner_up_cost: float | None = None


class Purchase(NamedTuple):
    order: Order
    explanation: Explanation


class Choice(NamedTuple):
    """Where the clients of a slice go, up to client `end`, and the leases that the last of them needs."""

    end: int
    picks: Picks
    purchases: Sequence[Purchase] = ()
    #: One for each of those clients, or none at all.
    notes: Sequence[Note] = ()


class Bought(NamedTuple):
    """A lease has been added to the inventory."""

    order: Order


class Refused(NamedTuple):
    """There was no room for client `n`, and that has cost so much."""

    batch: Batch
    n: int
    cost: float


class Cancelled(NamedTuple):
    """A stay, whether or not there was room for it, has given up its days after today."""

    #: The number of places that it asked for of each service, and its days.
    sizes: dict[int, int]
    first: int
    last: int
    #: What it had for the days given up, as offer, first day, last day and places; and the money that came
    #: back.
    freed: list[tuple[OfferId, int, int, int]]
    refund: float
    #: None if it was booked before the policy last `Restarted`.
    note: Note | None


class Restarted(NamedTuple):
    """Every lease and stay now counts as given. `cost` is what was spent since the policy was made."""

    cost: float


Outcome = Bought | Refused | Cancelled | Restarted


class State(NamedTuple):
    """What the engine stores of a policy."""

    #: Their shapes follow from the catalog.
    arrays: Arrays
    #: All other state. The engine restores these in place.
    tables: Sequence[Table[Any]] = ()
    #: For an operator to read. They are never read back.
    figures: Mapping[str, float] = {}

    def plus(self, arrays: Arrays) -> "State":
        return self._replace(arrays=self.arrays | arrays)


class Policy(ABC):
    """Decides for one region, under one catalog. Only `choose` has no default.

    A day goes: `open_day`, `cover` for each lease that booked stays need, `choose` for the clients,
    `close_day`, and `choose_dormancy` for each offer that then owes a fee. `observe` hears what comes of it.
    """

    def __init__(self, setting: Setting) -> None:
        self.setting, self.inventory, self.market = setting, setting.inventory, setting.inventory.market

    @abstractmethod
    def choose(self, batch: Batch, first: int, end: int) -> Choice:
        """Chooses for client `first`, for whom there is room.

        It may go on up to `end`, but not past a client who needs a lease, nor to one who has no room.
        """

    def cover(self, offer: OfferId) -> Purchase:
        """Chooses one more lease, which the offer's clients of today need."""
        [purchase] = self.choose(Batch.already_at(offer, len(self.market.facilities)), 0, 1).purchases
        return purchase

    def close_day(self) -> list[Purchase]:
        """Chooses the leases to buy instead of paying today's dormant fees, in order of offer."""
        return []

    def choose_dormancy(self, offer: OfferId) -> int:
        """The type of the dormancy to declare instead of today's fee, or NO_DORMANCY."""
        return NO_DORMANCY

    def open_day(self) -> None:  # noqa: B027
        """Begins the inventory's day."""

    def observe(self, outcome: Outcome) -> Note | None:
        """Learns what has happened. For a refusal, it may return a note."""
        return None

    def state(self) -> State:
        return State({})

    def restore(self, arrays: Arrays) -> None:
        """Goes on from stored arrays, once its tables were restored. By default it copies them."""
        copy_arrays(arrays, self.state().arrays)

    def inherit(self, old: Self) -> None:  # noqa: B027
        """Goes on from the same policy under the region's previous catalog, with what still holds."""

    def learn_from(self, old: "Policy") -> None:  # noqa: B027
        """Takes over what any other policy knows of demand, and none of its books. The day then opens."""


def copy_arrays(source: Arrays, target: Arrays) -> None:
    for name, array in target.items():
        array[:] = source[name]


def purchases_of(
    inventory: Inventory, leases: Iterable[tuple[OfferId, int]], explain: Callable[[Order], Explanation]
) -> list[Purchase]:
    """Orders these leases, each as long as its offer has a slot for, and leaves out any that has none."""
    orders = [inventory.order(offer, lease_type) for offer, lease_type in leases]
    return [Purchase(order, explain(order)) for order in orders if order]


class OneByOne(Policy):
    """A policy that is written for one client at a time."""

    @abstractmethod
    def pick(self, batch: Batch, n: int, picks: Picks) -> list[Purchase]:
        """Fills in the facilities of client `n`, and returns the leases that it needs."""

    def choose(self, batch: Batch, first: int, end: int) -> Choice:
        picks, n = Picks.blank(batch), first + 1
        purchases = self.pick(batch, first, picks)
        while n < end and not (purchases or batch.takes_places):
            if self.inventory.service_without_room(batch, n) is not None:
                break
            purchases, n = self.pick(batch, n, picks), n + 1
        return Choice(n, picks, purchases)
