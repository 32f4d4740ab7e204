"""Two kennels that stand idle, are declared dormant, and of which one is recalled."""

from tests.analysis.logs import arrival, catalog_of, events_of, tick


def idle_log(last_day):
    """Both pay a fee of 2 on days 0 to 5, and 8 at the close of day 6 for days 6 to 12.

    On day 7 `north` is recalled for 1, and leased for the week at 70.
    """
    run = {"prices": {"week": 70}, "dormant_fee": 2, "dormancy": {"week": 8}, "recall_fee": 1}
    sites = {name: {"services": {"run": run}} for name in ("north", "south")}
    catalog = catalog_of(r={"currency": "GBP", "lease_types": {"week": 7}, "facilities": sites})
    return catalog, events_of([tick(0), arrival("rex", 7, ["run"], costs={"north": 3}), tick(last_day)])
