"""Writes bookings.csv to standard output, by the recipe in README.md."""

import csv
import math
import random
import sys
from datetime import date, datetime, time, timedelta

TOWNS = [
    ("Bretagne", 48.11, -1.68),
    ("Bretagne", 48.39, -4.49),
    ("Bretagne", 47.66, -2.76),
    ("Normandie", 49.18, -0.37),
    ("Normandie", 49.44, 1.10),
]
NEEDS = ["ward", "ward", "ward|oxygen", "icu|oxygen"]
COLUMNS = "ID,Timestamp,Region,Services,Latitude,Longitude,check_in,nights,cancelled_on,Channel"

draw = random.Random(0)


def booking(made: datetime) -> list[object]:
    region, lat, lon = draw.choice(TOWNS)
    where = round(draw.gauss(lat, 0.1), 3), round(draw.gauss(lon, 0.15), 3)
    lead = draw.randint(1, 21) if draw.random() < 0.3 else 0
    is_cancelled = lead > 1 and draw.random() < 0.2
    cancelled = made.date() + timedelta(draw.randint(1, lead - 1)) if is_cancelled else None
    stay = made.date() + timedelta(lead), draw.randint(1, 7)
    cancelled = cancelled if cancelled and cancelled.year == made.year else None
    return [
        f"{made:%Y-%m-%d %H:%M}",
        region,
        draw.choice(NEEDS),
        *where,
        *stay,
        cancelled,
        draw.choice(["web", "phone"]),
    ]


def times(day: date) -> list[datetime]:
    """Each minute from 8:00 to 20:00 has the same chance of a booking."""
    season = 1 + 0.5 * math.cos(2 * math.pi * (day - date(day.year, 1, 15)).days / 365)
    expected = 4 * season * (0.5 if day.weekday() >= 5 else 1)
    minutes = [minute for minute in range(720) if draw.random() < expected / 720]
    return [datetime.combine(day, time(8)) + timedelta(minutes=minute) for minute in minutes]


def main() -> None:
    days = (date(2025, 1, 1) + timedelta(number) for number in range(365))
    bookings = [booking(made) for day in days for made in times(day)]
    rows = [[f"B-{number}", *row] for number, row in enumerate(bookings, 1001)]
    csv.writer(sys.stdout, lineterminator="\n").writerows([COLUMNS.split(","), *reversed(rows)])


if __name__ == "__main__":
    main()
