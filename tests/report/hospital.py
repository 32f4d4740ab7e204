"""Three days at three hospitals, in which everything that can happen to a booking does."""

from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.state.summary import summarize
from tests.analysis.logs import arrival, catalog_of, day, events_of, tick


def hospitals():
    def beds(capacity, **more):
        return {"services": {"bed": {"prices": {"week": 70}, "capacity": capacity, "max_leases": 1, **more}}}

    sites = {"near": beds(2), "far": beds(1), "annex": beds(3, dormant_fee=1)}
    return {"stays": True, "refusal_cost": 150, "lease_types": {"week": 7}, "facilities": sites}


def eventful_log():
    """With the third day open, the bill is 140 in leases + 9 + 2 in fees + 450 in refusals - 47."""
    messages = [
        arrival("moved", 0, ["bed"], costs={"near": 0, "far": 2}, days=5),
        arrival("turned away", 0, ["bed"], costs={"near": 0}, days=4),
        arrival("refused", 0, ["bed"], costs={"near": 0}),
        arrival("cancelled", 0, ["bed"], costs={"annex": 7}, start=day(5)),
        arrival("ahead", 1, ["bed"], costs={"annex": 0}, start=day(10), days=2),
        tick(1) | {"type": "cancellation", "id": "cancelled"},
        tick(2) | {"type": "lease_end", "lease": "r:1", "refund": 40},
    ]
    return catalog_of(r=hospitals()), events_of(messages)


def summaries_after(catalog, events, policy="longest"):
    """As a worker would have stored them, with the last day open."""
    dispatcher = Dispatcher(catalog, policy)
    for event in events:
        list(dispatcher.feed(event))
    return [summarize(fields) for fields in dispatcher.fields().values()]
