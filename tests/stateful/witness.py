"""Follows one region's decisions with plain sets of days, and shares no code with the engine or the audit."""

import math
import unicodedata
from collections import Counter
from datetime import date


def day_of(text):
    return date.fromisoformat(text).toordinal()


def days_of(record):
    return range(day_of(record.get("start", record["day"])), day_of(record.get("end", record["day"])) + 1)


def plain(*names):
    return tuple(unicodedata.normalize("NFKC", name).casefold() for name in names)


class Witness:
    def __init__(self, region):
        self.today = 0
        #: By decision: a lease's offer and days, and a booking's places as (offer, day).
        self._leases, self._places = {}, {}
        #: By id: its latest connection, the last day on which it is remembered, and its events.
        self._connections, self._until, self._events = {}, {}, {}
        self._capacity = {}
        #: True once the region has had two services that differ only in spelling, which it cannot tell apart.
        self._is_confused = False
        self.adopt(region)

    def adopt(self, region):
        sites = region["facilities"].items()
        self._offers = {plain(f, s): offer for f, site in sites for s, offer in site["services"].items()}
        self._capacity |= {name: offer["capacity"] or math.inf for name, offer in self._offers.items()}
        listed = {service for _, site in sites for service in site["services"]}
        self._is_confused |= len(listed) > len(set(plain(*listed)))
        self._held = [
            (
                plain(it["facility"], it["service"]),
                range(day_of(it.get("start", "0001-01-01")), day_of(it["end"]) + 1),
            )
            for it in region["held_leases"]
        ]

    def remembers(self, event):
        """Whether the arrival or cancellation was answered, and its id has been remembered ever since."""
        return self._until.get(event["id"], 0) >= self.today and event in self._events[event["id"]]

    def follow(self, event, records):
        for record in records:
            self.today = day_of(record["day"]) + (record["type"] == "day_closed")
            getattr(self, f"_{record['type']}", lambda *_: None)(record, event)

    def check_places(self):
        """No offer has more clients on any day than its leases could hold, or today than they do."""
        taken = Counter(
            place for places in self._places.values() for place in places if place[1] >= self.today
        )
        for (offer, day), clients in () if self._is_confused else taken.items():
            running = sum(own == offer and day in days for own, days in [*self._leases.values(), *self._held])
            most = (self._offers[offer]["max_leases"] or math.inf) if offer in self._offers else running
            leases = min(most, running) if day == self.today else most
            assert leases, f"{offer} has no lease for its clients of {date.fromordinal(day)}"
            assert clients <= leases * self._capacity[offer], (
                f"{offer} is overbooked on {date.fromordinal(day)}"
            )

    def _remember(self, event, through):
        if self._until.get(event["id"], 0) < self.today:
            self._until[event["id"]], self._events[event["id"]] = self.today + 2, []
        self._until[event["id"]] = max(self._until[event["id"]], through)
        self._events[event["id"]].append(event)

    def _take(self, key, record):
        offers = [
            plain(it["facility"], service) for it in record["assignments"] for service in it["services"]
        ]
        self._places.setdefault(key, set()).update(
            (offer, day) for offer in offers for day in days_of(record)
        )

    def _free(self, key, first, services=None):
        places = self._places.get(key, ())
        self._places[key] = {it for it in places if it[1] < first or (services and it[0][1] not in services)}

    def _lease(self, record, _event):
        self._leases[record["id"]] = plain(record["facility"], record["service"]), days_of(record)

    def _lease_ended(self, record, _event):
        offer, days = self._leases[record["lease"]]
        self._leases[record["lease"]] = offer, range(days.start, day_of(record["end"]) + 1)

    def _connection(self, record, event):
        self._rejection(record, event)
        self._connections[record["client"]] = record["id"]
        # Without stays, a client takes a place only where a lease has a number of them.
        if "start" not in record:
            counted = [
                it
                | {
                    "services": [
                        s for s in it["services"] if self._capacity[plain(it["facility"], s)] < math.inf
                    ]
                }
                for it in record["assignments"]
            ]
            record = record | {"assignments": counted}
        self._take(record["id"], record)

    def _rejection(self, record, event):
        self._remember(event, max(self.today + 2, days_of(record)[-1]))

    def _booking_cancelled(self, record, event):
        self._remember(event, 0)
        if record["days"]:
            key = self._connections[record["client"]]
            assert record["days"] == len({day for _, day in self._places[key] if day > self.today})
            self._free(key, self.today + 1)

    def _booking_moved(self, record, _event):
        services = plain(*(service for it in record["assignments"] for service in it["services"]))
        self._free(record["connection"], day_of(record["start"]), services)
        self._take(record["connection"], record)

    def _turned_away(self, record, _event):
        self._free(record["connection"], day_of(record["start"]))
