"""What comes in: arrivals, ticks, and changes of the catalog or the policy."""

from datetime import datetime
from typing import Literal

from pydantic import AwareDatetime, BaseModel, Field

from leasestream.model import limits
from leasestream.model.catalog import Latitude, Longitude, Money, Region
from leasestream.model.names import Name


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
    id: Name = Field(description="Remembered for three days, so that a repeat gets no second answer.")
    services: list[Name] = Field(min_length=1, max_length=limits.MAX_SERVICES_PER_ARRIVAL)
    lat: Latitude | None = None
    lon: Longitude | None = None
    costs: dict[Name, Money] | None = Field(
        default=None,
        max_length=limits.MAX_FACILITIES_PER_REGION,
        description="The cost of connecting to each facility in reach. It overrides `lat` and `lon`.",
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


Event = Arrival | Tick | CatalogChange | PolicyChange
