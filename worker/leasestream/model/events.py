"""What comes in: arrivals, cancellations, ticks, and changes of a lease, the catalog or the policy."""

from datetime import date, datetime
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, BeforeValidator, Field, WithJsonSchema

from leasestream.model import limits
from leasestream.model.catalog import Latitude, Longitude, Money, Region
from leasestream.model.names import Name


def as_unread(value: object) -> str:
    """A value that could not be read, as text. It is a fault only in a region that looks at the field."""
    text = value if isinstance(value, str) else ascii(value)
    # The dots keep what is cut short from becoming readable when it is sent on.
    return text if len(text) <= limits.MAX_NAME_LENGTH else f"...{text[: limits.MAX_NAME_LENGTH - 6]}..."


_Unread = Annotated[str, BeforeValidator(as_unread)]
_FIRST_THAT_FITS = Field(union_mode="left_to_right")


class _Event(BaseModel):
    region: Name
    time: datetime = Field(description="With no offset, this is the region's local time.")
    received_at: AwareDatetime | None = Field(
        default=None,
        description="When the log received the event. If given, a `time` that cannot be true is refused.",
    )


class Arrival(_Event):
    """A client who asks for services."""

    type: Literal["arrival"] = "arrival"
    id: Name = Field(
        description="Remembered for three days and until its stay is over, so a repeat gets no answer."
    )
    services: list[Name] = Field(min_length=1, max_length=limits.MAX_SERVICES_PER_ARRIVAL)
    lat: Latitude | None = None
    lon: Longitude | None = None
    costs: dict[Name, Money] | None = Field(
        default=None,
        max_length=limits.MAX_FACILITIES_PER_REGION,
        description="The cost of connecting to each facility in reach. It overrides `lat` and `lon`.",
    )
    place: Annotated[
        Annotated[Name | _Unread, _FIRST_THAT_FITS] | None, WithJsonSchema({"type": ["string", "null"]})
    ] = Field(
        default=None,
        description="One of the region's `places`. It counts only without `costs` and coordinates.",
    )
    start: Annotated[
        Annotated[date | datetime | _Unread, _FIRST_THAT_FITS] | None,
        WithJsonSchema({"type": ["string", "null"], "format": "date"}),
    ] = Field(
        default=None, description="In a region with `stays`: the stay's first day. By default, the open day."
    )
    days: Annotated[
        Annotated[int | _Unread, _FIRST_THAT_FITS] | None,
        WithJsonSchema({"type": ["integer", "null"], "minimum": 1, "maximum": limits.MAX_STAY_DAYS}),
    ] = Field(default=None, description="In a region with `stays`: the stay's length. By default, 1.")


class Cancellation(_Event):
    """Frees every day of a stay after the open day."""

    type: Literal["cancellation"] = "cancellation"
    id: Name = Field(description="The id of the arrival.")


class LeaseEnd(_Event):
    """The supplier has refused a lease, or ends it early. Stays that lose their place are moved."""

    type: Literal["lease_end"] = "lease_end"
    lease: Name = Field(description="The `id` of the lease's decision.")
    end: date | None = Field(
        default=None, description="The last day that it still covers. By default, none from the open day on."
    )
    refund: Money = Field(default=0.0, description="Up to the lease's price.")
    replace: bool = Field(
        default=False,
        description="Whether the supplier would sell another in its place. If not, until the day on which it "
        "would have ended, its offer runs no more leases at once than it has left.",
    )


class Tick(_Event):
    """Time has passed: closes every day before the day of `time`."""

    type: Literal["tick"] = "tick"


class CatalogChange(_Event):
    """Closes days as a tick does, then replaces the region's catalog, or adds the region.

    Leases already bought run to their end, even at a facility that is no longer listed.
    """

    type: Literal["catalog"] = "catalog"
    catalog: Region = Field(description="The whole region as it now stands. No facilities retires it.")


class PolicyChange(_Event):
    """Decides the region with another policy or seed from here on. It closes no day, and opens no region.

    The leases, the ids and the bill stay. So do the forecasts, from `adaptive` to `adaptive`.
    """

    type: Literal["policy"] = "policy"
    policy: Name
    seed: int = 0


Event = Arrival | Cancellation | LeaseEnd | Tick | CatalogChange | PolicyChange
