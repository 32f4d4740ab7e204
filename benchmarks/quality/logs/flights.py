"""Logs of the disrupted flights out of New York in 2013. Each flight is a client at its scheduled time."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path

from benchmarks.quality.logs.log import Json, write_log
from benchmarks.quality.logs.tables import Row, rows
from benchmarks.quality.logs.tariff import LEASE_TYPES, offer

MISSING = ("", "NA")
REGION = {"timezone": "America/New_York", "lease_types": LEASE_TYPES}

HUBS = 8
HUB_DAY_PRICES = {"rebooking": 1000, "lodging": 500}
HUB_COST_PER_KM = 0.5
EVENING_HOUR = 18

LONG_DELAY_MINUTES = 180
LOUNGE_DAY_PRICE = 500
LOUNGE_LIMITS = {"capacity": 5, "max_leases": 6}
LOUNGE_COST_PER_KM = 5
LOUNGE_REFUSAL_COST = 1000


def is_cancelled(flight: Row) -> bool:
    """Whether the flight never left."""
    return flight["dep_time"] in MISSING


def is_diverted(flight: Row) -> bool:
    """Whether the flight left, but has no arrival delay at its destination."""
    return not is_cancelled(flight) and flight["arr_delay"] in MISSING


def at_hubs(folder: Path, is_client: Callable[[Row], bool], *, dormancy: bool = False) -> None:
    """Writes a log of flights that need rebooking near their destination, and in the evening lodging too.

    The facilities are the busiest destinations. A destination with no coordinates is left out.
    """
    airports = _airports()
    traffic = Counter(flight["dest"] for flight in rows("flights") if flight["dest"] in airports)
    services = {name: offer(price, fee=True, dormancy=dormancy) for name, price in HUB_DAY_PRICES.items()}
    facilities = {hub: airports[hub] | {"services": services} for hub, _ in traffic.most_common(HUBS)}
    events = (
        _arrival(number, flight, _needs(flight)) | airports[flight["dest"]]
        for number, flight in enumerate(rows("flights"), 1)
        if is_client(flight) and flight["dest"] in airports
    )
    write_log(folder, REGION | {"cost_per_km": HUB_COST_PER_KM, "facilities": facilities}, events)


def at_lounges(folder: Path) -> None:
    """Writes a log of long-delayed flights, which each need a place in a lounge near their origin."""
    airports = _airports()
    events = [
        _arrival(number, flight, ["lounge"]) | airports[flight["origin"]]
        for number, flight in enumerate(rows("flights"), 1)
        if not is_cancelled(flight) and float(flight["dep_delay"]) >= LONG_DELAY_MINUTES
    ]
    services = {"lounge": offer(LOUNGE_DAY_PRICE, fee=True) | LOUNGE_LIMITS}
    region = REGION | {
        "cost_per_km": LOUNGE_COST_PER_KM,
        "refusal_cost": LOUNGE_REFUSAL_COST,
        "facilities": {name: airports[name] | {"services": services} for name in ("EWR", "JFK", "LGA")},
    }
    write_log(folder, region, events)


def _airports() -> dict[str, Json]:
    return {row["faa"]: {"lat": float(row["lat"]), "lon": float(row["lon"])} for row in rows("airports")}


def _needs(flight: Row) -> list[str]:
    return ["rebooking", "lodging"] if int(flight["hour"]) >= EVENING_HOUR else ["rebooking"]


def _arrival(number: int, flight: Row, services: list[str]) -> Json:
    parts = (int(flight[part]) for part in ("year", "month", "day", "hour", "minute"))
    time = "{}-{:02}-{:02}T{:02}:{:02}:00".format(*parts)
    return {"id": f"flight-{number}", "time": time, "services": services}
