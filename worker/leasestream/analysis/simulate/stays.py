"""Made-up stays, for the simulated epidemic and for live traffic.

Most patients need a bed at once, and some book ahead. Some of those cancel, and some patients leave early.
"""

from datetime import date, timedelta
from random import Random
from typing import Any, NamedTuple, Self

MEAN_DAYS = 4.0
_MOST_DAYS = 21
_MOST_DAYS_AHEAD = 21
_BOOK_AHEAD = 0.25
#: Of those who book ahead, and of those who come for more than a day.
_CANCEL, _LEAVE_EARLY = 0.2, 0.08


class PatientStay(NamedTuple):
    """One made-up stay. `lead` and `cancelled_after` count days from the day of booking."""

    lead: int
    days: int
    cancelled_after: int | None

    @classmethod
    def drawn(cls, draw: Random) -> Self:
        days = min(1 + int(draw.expovariate(1 / (MEAN_DAYS - 0.5))), _MOST_DAYS)
        lead = draw.randint(1, _MOST_DAYS_AHEAD) if draw.random() < _BOOK_AHEAD else 0
        if lead and draw.random() < _CANCEL:
            return cls(lead, days, draw.randrange(lead))
        if days > 1 and draw.random() < _LEAVE_EARLY:
            return cls(lead, days, lead + draw.randrange(days - 1))
        return cls(lead, days, None)

    def fields(self, booked_on: date) -> dict[str, Any]:
        """The fields that the stay adds to an arrival."""
        return {"start": (booked_on + timedelta(self.lead)).isoformat(), "days": self.days}


def cancellation(client: str, region: str, time: str) -> dict[str, Any]:
    return {"type": "cancellation", "id": client, "region": region, "time": time}
