from benchmarks.expectations import outcomes, report
from tests.worlds import arrival, catalog_of, offer

TYPES = {"day": 1, "month": 30}


def messages(days, **client):
    return [arrival(i, i / 4, **client).model_dump_json().encode() for i in range(4 * days)]


def test_under_steady_demand_all_comes_true():
    text = report(catalog_of({"a": {"ward": offer(day=310, month=4400)}}, TYPES), messages(150))
    assert text.count("100% within 1.5 times") == 2
    assert "100% of the leases cost no more" in text


def test_going_without_costs_the_fee_and_the_detours_with_one_lease_elsewhere():
    catalog = catalog_of({"a": {"ward": offer(3, day=310, month=900)}, "b": {"ward": offer(day=100)}}, TYPES)
    [outcome] = outcomes(catalog, messages(90, costs={"a": 1, "b": 11}))
    lease = [it for it in outcome.leases if it.lease_type == "month"][1]
    assert outcome.runner_up_cost(lease, None, outcome.take_clients(lease)) == 30 * (3 + 100 + 4 * 10)
