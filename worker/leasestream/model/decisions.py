"""What goes out.

The engine writes each decision as a plain `Record`, ready for JSON, because building a model would cost
more than deciding. These models define what a record holds, and tests keep the two alike.
"""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Record = dict[str, Any]


class _Decision(BaseModel):
    model_config = ConfigDict(frozen=True)

    id: str = Field(description="Unique, and the same on every run over the same log.")
    region: str
    seq: int = Field(ge=1, description="Counts from 1 in its region, with no gaps.")
    day: date = Field(description="The region's open day.")


class Lease(_Decision):
    """Lease a service at a facility, from `day` for the full length of its type."""

    type: Literal["lease"] = "lease"
    facility: str
    service: str
    lease_type: str
    start: date
    end: date = Field(description="The last day covered.")
    cost: float
    reason: str = Field(description="`for client ID`, or `to end a dormant fee`.")
    client: str | None = Field(description="The arrival it was bought for; null if it ends a dormant fee.")
    explanation: str = Field(description="Why this lease, in a line for the buyer.")
    expected_saving: float | None = Field(description="What `adaptive` expects it to save, before its price.")
    guard: bool = Field(description="True if the guard of `adaptive` bought it.")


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
        description="Present and true if the arrival's own day had closed.",
    )


class Connection(_Answer):
    """Where a client is served."""

    type: Literal["connection"] = "connection"
    assignments: list[Assignment]
    cost: float
    unknown_facility: str | None = Field(
        default=None,
        exclude_if=lambda name: name is None,
        description="Present if the arrival's `costs` named facilities that the catalog lacks: the first.",
    )


class Rejection(_Answer):
    """A valid arrival that cannot be served in full. Nothing was bought for it."""

    type: Literal["rejection"] = "rejection"
    reason: str = Field(description="`unknown_service`, `no_location` or `out_of_reach`.")
    message: str


class DormantFee(_Decision):
    """The fee for an offer that had no lease on `day`."""

    type: Literal["dormant_fee"] = "dormant_fee"
    facility: str
    service: str
    cost: float


class DayClosed(_Decision):
    """A day's last record."""

    type: Literal["day_closed"] = "day_closed"


Decision = Annotated[Lease | Connection | Rejection | DormantFee | DayClosed, Field(discriminator="type")]
