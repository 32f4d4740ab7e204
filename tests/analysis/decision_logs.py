"""Decisions written out with only the fields that they must have, and ways to tamper with them."""

import copy
from datetime import timedelta

import orjson
import pytest

from leasestream.analysis.admission import AdmittedLog
from leasestream.analysis.audit.walk import audit
from leasestream.model.catalog import Catalog
from tests.worlds import START


def day(number):
    return (START.date() + timedelta(number)).isoformat()


def verdict_on(catalog, events, records, refuse=pytest.fail):
    numbered = (it | {"region": "r", "id": f"r:{seq}", "seq": seq} for seq, it in enumerate(records, 1))
    return audit(AdmittedLog(catalog, events, refuse), map(orjson.dumps, numbered))


def lease(on, facility="a", kind="day"):
    days, cost = {"day": (1, 10 if facility == "a" else 100), "week": (7, 40)}[kind]
    terms = {"facility": facility, "service": "ward", "lease_type": kind, "cost": cost, "reason": "wanted"}
    return {"type": "lease", "day": day(on), "start": day(on), "end": day(on + days - 1), **terms}


def at(facility, cost):
    return {"assignments": [{"facility": facility, "services": ["ward"], "cost": cost}], "cost": cost}


def served(client, first, last, facility="a", cost=1):
    dates = {"day": day(0), "start": day(first), "end": day(last)}
    return {"type": "connection", "client": client, **dates, **at(facility, cost)}


def closed(on):
    return {"type": "day_closed", "day": day(on)}


class Log:
    """Decisions that keep every rule, to be tampered with by line number."""

    def __init__(self, catalog, events, *records):
        self.catalog, self.events, self.records = Catalog(regions={"r": catalog}), events, list(records)

    def edit(self, line, **fields):
        return self.swap(line, self.records[line - 1] | fields)

    def swap(self, line, *records):
        changed = copy.copy(self)
        changed.records = [*self.records[: line - 1], *records, *self.records[line:]]
        return changed

    def insert(self, line, *records):
        return self.swap(line, *records, *self.records[line - 1 : line])

    def verdict(self):
        return verdict_on(self.catalog, self.events, self.records)
