"""A world: a catalog, a policy, and any order of events, retries, restores and ends of batches.

Hypothesis chooses the rules and shrinks a failing world. Each rule is given a number, from which it draws its
details, since whole catalogs would take Hypothesis longer to draw than the engine to decide.
"""

import json
import random
from datetime import UTC, datetime, timedelta

from hypothesis import note
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from leasestream.analysis.admission import AdmittedLog
from leasestream.analysis.audit.walk import audit
from leasestream.files.logs.messages import parse_event
from leasestream.model.catalog import Catalog
from leasestream.model.errors import EventError
from leasestream.policies.registry import POLICIES
from tests.stateful import catalogs
from tests.stateful.catalogs import money, point, respelt, some
from tests.stateful.twins import Twins, raise_any_bug
from tests.stateful.witness import Witness

_NUMBERS = st.integers(0, 2**32)
_START = datetime(2025, 3, 5, tzinfo=UTC)


def drawing(method):
    """Makes a rule of a method that takes a random generator."""

    def with_generator(self, number):
        method(self, random.Random(f"{self.seed} {number} {self.now}"))

    with_generator.__name__ = method.__name__
    return rule(number=_NUMBERS)(with_generator)


class World(RuleBasedStateMachine):
    #: Set by whoever runs the worlds. None lets each draw its own.
    policy = None

    def __init__(self):
        super().__init__()
        self.twins, self.now = None, _START
        #: The messages that were sent, the events that were read from them, and why the engine refused some.
        self.sent, self.events, self.refused = [], [], []
        self.has_failed = False

    @initialize(seed=_NUMBERS)
    def begin(self, seed):
        self.seed, pick = seed, random.Random(seed)
        self.regions = {"r": catalogs.draw_region(pick, _START.date())}
        self.catalog = Catalog.model_validate({"regions": self.regions})
        policy = self.policy or pick.choice([*POLICIES, "adaptive", "adaptive"])
        note(f"policy {policy}, seed {seed}, catalog {json.dumps({'regions': self.regions})}")
        self.twins, self.witnesses = Twins(self.catalog, policy, seed), {"r": Witness(self.regions["r"])}

    def send(self, message):
        """The message's decisions, or None if it is a dead letter."""
        note(json.dumps(message))
        self.has_failed, name = True, message["region"].lower()
        decisions = self._decide(message)
        if decisions is not None and message["type"] != "policy":
            witness = self.witnesses[name] = self.witnesses.get(name) or Witness(message["catalog"])
            witness.follow(message, decisions)
            witness.today = self.twins.steady.regions[name].open_day.toordinal()
            if message["type"] == "catalog":
                self.regions[name] = message["catalog"]
                witness.adopt(message["catalog"])
            witness.check_places()
        self.sent.append(message)
        self.has_failed = False
        return decisions

    def _decide(self, message):
        try:
            event = parse_event(json.dumps(message).encode())
        except EventError as error:
            return raise_any_bug(error)
        self.events.append(event)
        try:
            return self.twins.feed(event)
        except EventError as error:
            self.refused += [error.reason] * (event.type != "policy")
            return None

    def message(self, pick, kind, **fields):
        """Time stands still as often as not, so that many events share a second."""
        self.now += timedelta(hours=pick.choice([0, 0, 0, 0, 0, 0.01, 1, 1, 5, 5, 24]))
        time = self.now - timedelta(days=pick.choice([0] * 30 + [1, 5]))
        time = time.replace(tzinfo=None) if pick.random() < 0.2 else time
        region = pick.choice([*self.regions, *["r"] * 5, "R"])
        return {"type": kind, "region": region, "time": time.isoformat()} | fields

    def an_id(self, pick, is_new):
        ids = [it["id"] for it in self.sent[-15:] if "id" in it]
        return f"b{len(self.sent) + pick.choice([0, 0, 0, 0, 1])}" if is_new or not ids else pick.choice(ids)

    def arrival(self, pick, client):
        costs = {respelt(pick, name): money(pick, 15) for name in some(pick, catalogs.FACILITIES, 4)}
        places = [{"place": "station"}, {"place": "Airport"}, {"place": "station", "lat": 0, "lon": 0}, {}]
        where = pick.choice([point(pick), {"costs": costs}, {"costs": costs}, pick.choice(places)])
        listed = sorted({it for site in self.regions["r"]["facilities"].values() for it in site["services"]})
        wanted = some(pick, listed if listed and pick.random() < 0.9 else catalogs.SERVICES)
        services = [respelt(pick, name) for name in wanted[: pick.choice([1, 1, 3])]]
        lead = pick.choice(
            [None, None, 0, 0, 1, 2, 2, 5, 5, 12, 12, pick.choice([-1, -9, 40, 200, 1461, 1500])]
        )
        stay = {} if lead is None else {"start": str(self.now.date() + timedelta(lead))}
        days = pick.choice([None, 1, 2, 2, 3, 5, 9, pick.choice([20, 40, 40, 150, 731, 0, "some"])])
        stay |= {} if days is None else {"days": days}
        return self.message(pick, "arrival", id=client, services=services, **where, **stay)

    @drawing
    def book(self, pick):
        for _ in range(pick.randint(1, 8)):
            self.send(self.arrival(pick, self.an_id(pick, is_new=pick.random() < 0.95)))

    @drawing
    def cancel(self, pick):
        self.send(self.message(pick, "cancellation", id=self.an_id(pick, is_new=pick.random() < 0.15)))

    @drawing
    def cancel_and_book_anew(self, pick):
        client = self.an_id(pick, is_new=False)
        for _ in range(pick.randint(1, 3)):
            self.send(self.message(pick, "cancellation", id=client))
            self.send(self.arrival(pick, client))

    @drawing
    def pass_days(self, pick):
        self.now += timedelta(pick.choice([1, 1, 1, 1, 1, 2, 3, pick.choice([8, 8, 15, 35, 130])]))
        if pick.random() < 0.5:
            self.send(self.message(pick, "tick"))

    @drawing
    def change_catalog(self, pick):
        message = self.message(pick, "catalog")
        if pick.random() < 0.03:
            message["region"] = "added"
        before = self.regions.get(message["region"].lower(), self.regions["r"])
        self.send(message | {"catalog": catalogs.draw_change(pick, before, self.now.date())})

    @drawing
    def change_policy(self, pick):
        if pick.random() < 0.3:
            policy = pick.choice([self.policy or "none", *POLICIES])
            self.send(self.message(pick, "policy", policy=policy, seed=pick.choice([0, 1, 2**70])))

    @drawing
    def end_a_lease(self, pick):
        leases = [it for it in self.twins.decisions if it["type"] == "lease"][-5:]
        lease = pick.choice(leases) if leases else {"id": "r:1", "region": "r", "cost": 0}
        terms = {
            "refund": pick.choice([0, 0, lease["cost"] / 2, lease["cost"], 1e10]),
            "replace": pick.random() < 0.4,
        }
        if (days := pick.choice([None, None, -1, 0, 1, 3, pick.choice([-700_000, 2_900_000])])) is not None:
            terms["end"] = str(self.now.date() + timedelta(days))
        message = self.message(pick, "lease_end", lease=lease["id"], **terms) | {"region": lease["region"]}
        if self.send(message) is not None:
            assert self.send(message) == []

    @precondition(lambda self: self.sent)
    @drawing
    def retry(self, pick):
        for message in some(pick, self.sent[-pick.choice([5, 20, 1000]) :])[:6]:
            witness = self.witnesses.get(message["region"].lower())
            if "id" in message and witness and witness.remembers(message):
                self.send_a_repeat(message)
            else:
                self.send(message)

    def send_a_repeat(self, message):
        before = self.bookings_and_leases()
        answers = [(it["type"], it["days"], it["cost"]) for it in self.send(message)]
        assert answers == ([("booking_cancelled", 0, 0)] if message["type"] == "cancellation" else [])
        assert self.bookings_and_leases() == before

    def bookings_and_leases(self):
        return {
            region: {name: value for name, value in fields.items() if name not in ("meta", "checksum")}
            for region, fields in self.twins.steady.fields().items()
        }

    @rule(how=st.sampled_from(["flush", "save", "from Redis", "from a file"]))
    def end_the_batch(self, how):
        if how in ("flush", "save"):
            getattr(self.twins, how)()
        else:
            self.twins.restore(is_from_redis=how == "from Redis")

    def teardown(self):
        if self.twins and not self.has_failed:
            lines, refusals = self.twins.finish(), []
            verdict = audit(AdmittedLog(self.catalog, self.events, refusals.append), lines)
            assert verdict.fault is None, lines[
                max(0, (verdict.fault.line or len(lines)) - 6) : verdict.fault.line
            ]
            assert sorted(it.reason for it in refusals) == sorted(self.refused)
            assert verdict.bill.total == self.twins.steady.bill.total
