"""Logs of a resort's stays from July 2016 to August 2017, with their real lead times and nights.

The table has one hotel and no cancellations. So each guest's choice among three hotels is drawn at random,
and so are the cancellations. Only `Random.random` is used, whose draws are the same in every Python.
"""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from random import Random

from benchmarks.quality.logs.log import Json, write_log
from benchmarks.quality.logs.tables import Row, rows
from benchmarks.quality.logs.tariff import LEASE_TYPES, offer

HOTELS = ("beach", "marina", "village")
ROOM_PRICES = {"standard": 60, "superior": 90}
ROOMS_IN_A_BLOCK = 5
MAX_BLOCKS = 8
#: What a guest is paid for each night at a hotel that was not their choice.
COMPENSATION = 15
REFUSAL_COST = 300


def bookings(folder: Path, *, online: bool, cancelled_share: float = 0) -> None:
    """Writes a log of the bookings through online agents, or of all the others.

    It ends with a tick on the last night of any stay, so that every stay's leases are in the bill.
    """
    random = Random(0)
    stays = [
        row
        for row in rows("hotel_rates")
        if (row["market_segment"] == "online_travel_agent") == online and _nights(row)
    ]
    events = [event for row in stays for event in _events(row, random, cancelled_share)]
    last_night = max(date.fromisoformat(row["arrival_date"]) + timedelta(_nights(row) - 1) for row in stays)
    services = {
        room: offer(ROOMS_IN_A_BLOCK * price) | {"capacity": ROOMS_IN_A_BLOCK, "max_leases": MAX_BLOCKS}
        for room, price in ROOM_PRICES.items()
    }
    region = {
        "timezone": "Europe/Lisbon",
        "stays": True,
        "refusal_cost": REFUSAL_COST,
        "lease_types": LEASE_TYPES,
        "facilities": {hotel: {"services": services} for hotel in HOTELS},
    }
    write_log(folder, region, [*events, {"type": "tick", "time": f"{last_night}T23:00:00"}])


def _nights(row: Row) -> int:
    return int(row["stays_in_weekend_nights"]) + int(row["stays_in_week_nights"])


def _events(row: Row, random: Random, cancelled_share: float) -> Iterator[Json]:
    """Yields a booking at noon, and perhaps its cancellation on an evening before the stay."""
    client, lead, nights = f"guest-{row['rownames']}", int(row["lead_time"]), _nights(row)
    booked = date.fromisoformat(row["arrival_date"]) - timedelta(lead)
    choice = HOTELS[int(random.random() * len(HOTELS))]
    yield {
        "id": client,
        "time": f"{booked}T12:00:00",
        "services": ["standard" if row["reserved_room_type"] == "a" else "superior"],
        "costs": {hotel: 0 if hotel == choice else COMPENSATION * nights for hotel in HOTELS},
        "start": row["arrival_date"],
        "days": nights,
    }
    if lead and random.random() < cancelled_share:
        cancelled = booked + timedelta(int(random.random() * lead))
        yield {"type": "cancellation", "id": client, "time": f"{cancelled}T18:00:00"}
