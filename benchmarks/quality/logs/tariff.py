"""The assumed tariff that every log of real demand shares. Only the price of a day differs."""

from benchmarks.quality.logs.log import Json

LEASE_TYPES = {"day": 1, "week": 7, "month": 30}
#: A lease's price, in day leases.
PRICES = {"day": 1, "week": 4, "month": 12}
#: The dormant fee, as a share of a day lease's price.
FEE = 0.05
#: A dormancy's price, as a share of the daily fees that it replaces.
DORMANCY = {"week": 0.75, "month": 0.5}
#: The recall fee, in daily fees.
RECALL = 5


def offer(day_price: float, *, fee: bool = False, dormancy: bool = False) -> Json:
    """A catalog's offer of all three lease types, with a dormant fee and dormancies if asked for."""
    terms: Json = {"prices": {name: round(day_price * days, 2) for name, days in PRICES.items()}}
    daily_fee = FEE * day_price
    if fee:
        terms["dormant_fee"] = round(daily_fee, 2)
    if dormancy:
        terms["dormancy"] = {
            name: round(share * LEASE_TYPES[name] * daily_fee, 2) for name, share in DORMANCY.items()
        }
        terms["recall_fee"] = round(RECALL * daily_fee, 2)
    return terms
