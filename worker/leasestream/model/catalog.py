"""What can be leased, where, and at what price."""

from datetime import date
from itertools import accumulate
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from leasestream.model import limits
from leasestream.model.names import Name

Money = Annotated[float, Field(ge=0, le=limits.MAX_MONEY, allow_inf_nan=False)]
Latitude = Annotated[float, Field(ge=-90, le=90, allow_inf_nan=False)]
Longitude = Annotated[float, Field(ge=-180, le=180, allow_inf_nan=False)]


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a number, not true or false")
    return value


#: Twice the longest IANA name. A zone is looked up as a path, one folder after another.
_LONGEST_ZONE = 64
_NUMBER = BeforeValidator(_not_a_flag)
_Count = Annotated[int, Field(ge=1, le=limits.MAX_CAPACITY), _NUMBER]


def most_at_once(spans: list[tuple[int, int]]) -> int:
    """How many of these spans, each a first and a last day, share the busiest day."""
    changes = sorted([(first, 1) for first, _ in spans] + [(last + 1, -1) for _, last in spans])
    return max(accumulate(change for _, change in changes), default=0)


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Offer(_Part):
    """One service at one facility."""

    prices: dict[Name, Annotated[Money, _NUMBER]] = Field(
        min_length=1, description="The price of a whole lease, for each lease type on offer."
    )
    dormant_fee: Annotated[Money, _NUMBER] = Field(default=0.0, description="Due for each day with no lease.")
    dormancy: dict[Name, Annotated[Money, _NUMBER]] = Field(
        default_factory=dict,
        description="For each lease type, the price of that long a dormancy, in place of daily fees.",
    )
    recall_fee: Annotated[Money, _NUMBER] = Field(
        default=0.0, description="Due for a lease that is bought during a declared dormancy."
    )
    capacity: _Count | None = Field(
        default=None, description="The clients that one lease serves on a day. Left out, any number."
    )
    max_leases: _Count | None = Field(
        default=None, description="The leases that may run at once, held ones included. Left out, any number."
    )


class _Located(_Part):
    lat: Annotated[Latitude, _NUMBER] | None = None
    lon: Annotated[Longitude, _NUMBER] | None = None

    @model_validator(mode="after")
    def _has_both_coordinates_or_none(self) -> Self:
        if (self.lat is None) != (self.lon is None):
            raise ValueError("give both lat and lon, or neither")
        return self


class Place(_Located):
    """Where the arrivals that name it come from: coordinates, or the cost of reaching each facility."""

    costs: dict[Name, Annotated[Money, _NUMBER]] | None = Field(
        default=None, max_length=limits.MAX_FACILITIES_PER_REGION
    )

    @model_validator(mode="after")
    def _is_somewhere(self) -> Self:
        if self.lat is None and self.costs is None:
            raise ValueError("give lat and lon, or costs")
        return self


class Facility(_Located):
    """A site that offers services. Without coordinates, only arrivals that bring `costs` can reach it."""

    services: dict[Name, Offer] = Field(min_length=1)


class HeldLease(_Part):
    """A lease that the company already holds. It covers its days and adds nothing to the bill."""

    facility: Name
    service: Name
    start: date | None = Field(default=None, description="Its first day. Left out, it is already running.")
    end: date = Field(description="Its last day.")

    @model_validator(mode="after")
    def _starts_before_it_ends(self) -> Self:
        if self.start is not None and self.start > self.end:
            raise ValueError(f"it ends on {self.end}, before it starts on {self.start}; swap the two")
        return self


class Region(_Part):
    """Facilities that can stand in for each other. Each region is decided on its own."""

    timezone: str = Field(
        default="UTC", max_length=_LONGEST_ZONE, description="An IANA zone. A day is a calendar day here."
    )
    cost_per_km: Annotated[Money, _NUMBER] | None = Field(
        default=None, description="Prices the connections of arrivals that bring coordinates."
    )
    lease_types: dict[Name, Annotated[int, Field(ge=1, le=limits.MAX_LEASE_DAYS), _NUMBER]] = Field(
        min_length=1, max_length=limits.MAX_LEASE_TYPES, description="Each type's length in days."
    )
    facilities: dict[Name, Facility] = Field(max_length=limits.MAX_FACILITIES_PER_REGION)
    held_leases: list[HeldLease] = Field(default_factory=list)
    earliest_day: date | None = Field(
        default=None,
        description="The earliest day on which the region may open. Needed only for logs that start in "
        "1970 or before 1901, which are otherwise taken for unset clocks.",
    )
    max_gap_days: Annotated[int, Field(ge=1, le=limits.MAX_GAP_DAYS), _NUMBER] = Field(
        default=limits.MAX_GAP_DAYS,
        description="The most days that one event may close. A later one is taken for a mistyped date.",
    )
    stays: bool = Field(default=False, description="Whether the `start` and `days` of arrivals count.")
    refusal_cost: Annotated[Money, _NUMBER] = Field(
        default=0.0, description="For each day asked for by a client who is turned away."
    )
    max_km: Annotated[float, Field(gt=0, allow_inf_nan=False), _NUMBER] | None = Field(
        default=None,
        description="A facility further than this from an arrival's coordinates is out of reach.",
    )
    currency: Name | None = Field(default=None, description="For display only.")
    ends: date | None = Field(
        default=None, description="The contract's last day. No later day is planned for."
    )
    places: dict[Name, Place] = Field(
        default_factory=dict, max_length=limits.MAX_PLACES, description="For arrivals that name a place."
    )

    @property
    def counts_places(self) -> bool:
        """Whether it matters who is where on which day. If not, this is the paper's problem."""
        offers = (offer for facility in self.facilities.values() for offer in facility.services.values())
        return self.stays or any(offer.capacity for offer in offers)

    @field_validator("timezone")
    @classmethod
    def _is_a_known_zone(cls, name: str) -> str:
        try:
            if name in ("localtime", "posixrules"):  # These differ from one machine to the next.
                raise KeyError(name)
            ZoneInfo(name)
        except (KeyError, ValueError, OSError, TypeError, ImportError):
            raise ValueError(f"unknown time zone {name!r}; use an IANA name such as Europe/Paris") from None
        return name

    @model_validator(mode="after")
    def _prices_name_lease_types(self) -> Self:
        for name, facility in self.facilities.items():
            for service, offer in facility.services.items():
                for what, prices in (("service", offer.prices), ("a dormancy of", offer.dormancy)):
                    if unknown := [kind for kind in prices if kind not in self.lease_types]:
                        raise ValueError(
                            f"facility {name!r} prices {what} {service!r} by {unknown[0]!r}, which is not a "
                            f"lease type; use one of {', '.join(self.lease_types)}, or add it to lease_types"
                        )
        return self

    @model_validator(mode="after")
    def _held_leases_name_offers(self) -> Self:
        for held in self.held_leases:
            facility = self.facilities.get(held.facility)
            if facility is None or held.service not in facility.services:
                raise ValueError(
                    f"a held lease names service {held.service!r} at facility {held.facility!r}, which is "
                    "not on offer; mend the names or list the offer under facilities"
                )
        return self

    @model_validator(mode="after")
    def _held_leases_keep_to_max_leases(self) -> Self:
        by_offer: dict[tuple[str, str], list[HeldLease]] = {}
        for held in self.held_leases:
            by_offer.setdefault((held.facility, held.service), []).append(held)
        for (facility, service), leases in by_offer.items():
            most = self.facilities[facility].services[service].max_leases
            spans = [((held.start or date.min).toordinal(), held.end.toordinal()) for held in leases]
            if most and (at_once := most_at_once(spans)) > most:
                raise ValueError(
                    f"{at_once} held leases of service {service!r} at facility {facility!r} run at once, "
                    f"and its max_leases is {most}; raise that, or mend their dates"
                )
        return self

    @model_validator(mode="after")
    def _is_within_limits(self) -> Self:
        services = len({service for facility in self.facilities.values() for service in facility.services})
        cells = len(self.facilities) * services * len(self.lease_types)
        if services > limits.MAX_SERVICES_PER_REGION or cells > limits.MAX_PRICE_CELLS:
            raise ValueError(
                f"{services:,} services, and {cells:,} facilities x services x lease types; the limits are "
                f"{limits.MAX_SERVICES_PER_REGION:,} and {limits.MAX_PRICE_CELLS:,}, so split the region"
            )
        if self.stays and len(self.facilities) * services > limits.MAX_CALENDARS:
            raise ValueError(
                f"{len(self.facilities) * services:,} facilities x services; with stays the limit is "
                f"{limits.MAX_CALENDARS:,}, so split the region"
            )
        return self


class Catalog(_Part):
    """Every region, as it stands when a log begins."""

    regions: dict[Name, Region] = Field(min_length=1)

    @model_validator(mode="after")
    def _regions_have_facilities(self) -> Self:
        for name, region in self.regions.items():
            if not region.facilities:
                raise ValueError(f"region {name!r} has no facilities; list one, or take the region out")
        return self
