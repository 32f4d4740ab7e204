"""What goes out.

The engine writes each decision as a plain `Record`, ready for JSON, because building a model would cost
more than deciding. These models define what a record holds, and tests keep the two alike.
"""

from datetime import date
from typing import Annotated, Any, Literal

import orjson
from pydantic import BaseModel, ConfigDict, Field

Record = dict[str, Any]
#: Every arrival gets one decision of these types.
ANSWERS = ("connection", "rejection")
#: The reasons for a lease that is for no one client.
FOR_STAYS, FOR_FEE = "for booked stays", "to end a dormant fee"


def json_lines(records: list[Record]) -> bytes:
    """Encodes records as JSON Lines. Only a record begins with `type`, and text has no bare quotes."""
    return orjson.dumps(records)[1:-1].replace(b'},{"type":', b'}\n{"type":') + b"\n" if records else b""


class _Decision(BaseModel):
    model_config = ConfigDict(frozen=True)

    id: str = Field(description="Unique, and the same on every run over the same log.")
    region: str
    seq: int = Field(ge=1, description="Counts from 1 in its region, with no gaps.")
    day: date = Field(description="The region's open day.")


def _only_if_given(description: str) -> Any:
    return Field(default=None, exclude_if=lambda value: value is None, description=description)


class Forecast(BaseModel):
    """The figures behind the explanation of a lease that `adaptive` chose."""

    model_config = ConfigDict(frozen=True)

    clients_a_day: float = Field(description="How many the lease is expected to serve on each of its days.")
    runner_up: str | None = Field(description="The next best lease type. Null for having no lease here.")
    runner_up_cost: float | None = Field(
        description="What the lease's days would come to that way, or a longer lease's price. Null "
        "if there is no other way."
    )


class Lease(_Decision):
    """Lease a service at a facility, from `day` for the full length of its type."""

    type: Literal["lease"] = "lease"
    facility: str
    service: str
    lease_type: str
    start: date
    end: date = Field(description="The last day covered.")
    cost: float
    reason: str = Field(description="`for client ID`, `for booked stays` or `to end a dormant fee`.")
    client: str | None = Field(description="The arrival it was bought for; null for the other reasons.")
    explanation: str = Field(description="Why this lease, in a line for the buyer.")
    expected_saving: float | None = Field(description="What `adaptive` expects it to save, before its price.")
    guard: bool = Field(description="True if the guard of `adaptive` bought it.")
    forecast: Forecast | None = _only_if_given("Present if the learner of `adaptive` chose it.")


class Assignment(BaseModel):
    """The services that a client gets at one facility."""

    model_config = ConfigDict(frozen=True)

    facility: str
    services: list[str]
    cost: float


class _Answer(_Decision):
    client: str = Field(description="The arrival's id.")
    late: bool = Field(
        default=False,
        exclude_if=lambda late: not late,
        description="Present and true if the event's own day had closed.",
    )


class Connection(_Answer):
    """Where a client is served."""

    type: Literal["connection"] = "connection"
    assignments: list[Assignment]
    cost: float
    start: date | None = _only_if_given("In a region with `stays`: the first day for which places are kept.")
    end: date | None = _only_if_given("In a region with `stays`: the last.")
    unknown_facility: str | None = _only_if_given(
        "Present if the arrival's `costs` named facilities that the catalog lacks: the first."
    )
    stay_ignored: bool | None = _only_if_given(
        "Present and true if the arrival had `start` or `days`, and the region has no `stays`."
    )


class Rejection(_Answer):
    """A valid arrival that cannot be served in full. Nothing was bought for it."""

    type: Literal["rejection"] = "rejection"
    reason: str = Field(
        description="`full`, `unknown_service`, `no_location`, `out_of_reach`, `stay_over` or `cancelled`."
    )
    message: str
    cost: float | None = _only_if_given("With the reason `full`: `refusal_cost` for each day asked for.")
    start: date | None = _only_if_given(
        "With the reason `full`, in a region with `stays`: the first such day."
    )
    end: date | None = _only_if_given("With `start`: the last.")


class BookingCancelled(_Answer):
    """The answer to a cancellation."""

    type: Literal["booking_cancelled"] = "booking_cancelled"
    days: int = Field(ge=0, description="How many days were freed.")
    cost: float = Field(description="Minus what its connections cost, if the stay had not begun. Else 0.")
    repeat: bool | None = _only_if_given(
        "Present and true if the cancellation had come before, or is for an earlier booking with this id."
    )


class BookingMoved(_Decision):
    """A stay has lost its place, and has another from `start` to `end`. Its other services stay put."""

    type: Literal["booking_moved"] = "booking_moved"
    client: str
    connection: str = Field(description="The `id` of the decision that answered the booking.")
    start: date
    end: date
    assignments: list[Assignment] = Field(description="A facility that the client has paid for costs 0.")
    refund: float = Field(description="For the facilities that a stay which had not begun no longer uses.")
    cost: float = Field(description="The assignments' costs, less the refund.")


class TurnedAway(_Decision):
    """A stay has lost its place, and there is no other. It has none of its services from `start` to `end`."""

    type: Literal["turned_away"] = "turned_away"
    client: str
    connection: str = Field(description="The `id` of the decision that answered the booking.")
    start: date
    end: date
    message: str
    refund: float = Field(description="What its connections cost, if the stay had not begun. Else 0.")
    cost: float = Field(description="`refusal_cost` for each day lost, less the refund.")


class LeaseEnded(_Decision):
    """The answer to a `lease_end` event."""

    type: Literal["lease_ended"] = "lease_ended"
    lease: str = Field(description="The `id` of the lease's decision.")
    facility: str
    service: str
    end: date = Field(
        description="The last day that it covers. For a refused lease, the day before its start."
    )
    cost: float = Field(description="Minus the refund.")


class DormantFee(_Decision):
    """The fee for an offer that had no lease on `day`."""

    type: Literal["dormant_fee"] = "dormant_fee"
    facility: str
    service: str
    cost: float


class Dormancy(_Decision):
    """Declare an offer dormant, in place of the fee for `day`. No fee is due until it ends."""

    type: Literal["dormancy"] = "dormancy"
    facility: str
    service: str
    lease_type: str = Field(description="The lease type whose length it has.")
    start: date
    end: date = Field(description="Its last day, unless it is recalled.")
    cost: float


class Recall(_Decision):
    """End an offer's dormancy, with no refund. The next decision is a lease on that offer."""

    type: Literal["recall"] = "recall"
    facility: str
    service: str
    cost: float


class DayClosed(_Decision):
    """A day's last record."""

    type: Literal["day_closed"] = "day_closed"


Decision = Annotated[
    Lease
    | Connection
    | Rejection
    | BookingCancelled
    | BookingMoved
    | TurnedAway
    | LeaseEnded
    | DormantFee
    | Dormancy
    | Recall
    | DayClosed,
    Field(discriminator="type"),
]
