"""An outbreak of a size that a catalog can hold, with its catalog and its log."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from leasestream.analysis.simulate.hospitals import LEASE_TYPES, Hospitals
from leasestream.analysis.simulate.outbreak import Outbreak
from leasestream.analysis.simulate.patients import patients, with_stays
from leasestream.model import limits
from leasestream.model.catalog import Catalog
from leasestream.model.errors import UsageError


@dataclass(frozen=True)
class Epidemic(Outbreak):
    def __post_init__(self) -> None:
        if min(self.days, self.regions, self.facilities, self.services) < 1 or self.arrivals < 0:
            raise UsageError("an epidemic needs at least one day, region, facility and service")
        if (
            self.facilities > limits.MAX_FACILITIES_PER_REGION
            or self.services > limits.MAX_SERVICES_PER_REGION
            or self.facilities * self.services * len(LEASE_TYPES) > limits.MAX_PRICE_CELLS
            or (self.stays and self.facilities * self.services > limits.MAX_CALENDARS)
        ):
            raise UsageError(
                f"{self.facilities:,} facilities with {self.services:,} services are more than a region may "
                "hold; ask for fewer, in more regions"
            )
        if not (self.start.year > 1970 and self.days <= (date(2100, 1, 1) - self.start).days):
            raise UsageError("an epidemic must lie within the years 1971 to 2099; change its start or days")

    def catalog(self) -> Catalog:
        hospitals = Hospitals(self)
        regions = {name: hospitals.region(number) for number, name in enumerate(self.region_names)}
        return Catalog.model_validate({"regions": regions})

    def events(self) -> Iterator[dict[str, Any]]:
        """Exactly `arrivals` arrivals and any cancellations, in time order and ready for JSON."""
        return with_stays(self, patients(self)) if self.stays else patients(self)
