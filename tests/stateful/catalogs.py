"""Draws regions, and changes to any one of their keys, as JSON."""

import copy
from datetime import timedelta

FACILITIES = ["north", "south", "Évry", "f10", "f2"]
SERVICES = ["ward", "icu", "lab"]
ZONES = ["UTC", "Europe/Paris", "Pacific/Kiritimati", "Pacific/Pago_Pago", "America/Havana"]
_LENGTHS = [*[1, 1, 1, 2, 3, 7, 7, 30, 33, 90, 365, 730] * 3, 3650, 36_600]


def some(pick, items, least=1):
    items = list(items)
    return pick.sample(items, pick.randint(min(least, len(items)), len(items)))


def money(pick, usual):
    return pick.choice(
        [
            0,
            0.01,
            pick.choice([1e9, 1e15]),
            usual,
            *(round(usual * pick.uniform(0.3, 3), 2) for _ in range(16)),
        ]
    )


def point(pick):
    return {"lat": round(pick.uniform(48, 49), 3), "lon": round(pick.uniform(2, 3), 3)}


def respelt(pick, name):
    return pick.choice([name.upper(), name.lower(), name.title(), name.replace("É", "E\u0301")])


def _lease_types(pick):
    return {f"t{number}": days for number, days in enumerate(pick.sample(_LENGTHS, pick.randint(1, 3)))}


def _prices(pick, types):
    return {kind: money(pick, 40 * types[kind] ** 0.8) for kind in some(pick, types)}


def _dormancy(pick, types):
    return {kind: money(pick, 3 * types[kind]) for kind in some(pick, types, 0)}


#: How to draw each key of an offer, from the region's lease types.
_OFFER_KEYS = {
    "prices": _prices,
    "dormant_fee": lambda pick, _: pick.choice([0, money(pick, 5), money(pick, 40)]),
    "dormancy": lambda pick, types: pick.choice([{}, _dormancy(pick, types)]),
    "recall_fee": lambda pick, _: money(pick, 10),
    "capacity": lambda pick, _: pick.choice([None, 1, 1, 2, 3]),
    "max_leases": lambda pick, _: pick.choice([None, 1, 1, 2, 3]),
}
#: The same for the keys of a region that stand by themselves, from the day.
_REGION_KEYS = {
    "timezone": lambda pick, _: pick.choice(ZONES),
    "cost_per_km": lambda pick, _: pick.choice([None, 0, 0.5, 0.5, 0.5, 2, 2, 2]),
    "stays": lambda pick, _: pick.random() < 0.7,
    "refusal_cost": lambda pick, _: money(pick, 50),
    "max_km": lambda pick, _: pick.choice([None, None, None, 50]),
    "currency": lambda pick, _: pick.choice([None, "EUR"]),
    "ends": lambda pick, day: pick.choice(
        [None, None, str(day + timedelta(pick.choice([-3, 0, 9, 2000, 2_900_000])))]
    ),
    "earliest_day": lambda pick, day: pick.choice([None, str(day - timedelta(30))]),
    "max_gap_days": lambda pick, _: pick.choice([3660, 3660, 3660, 20]),
    "places": lambda pick, _: pick.choice(
        [{}, {"station": point(pick), "airport": {"costs": {pick.choice(FACILITIES): 7}}}]
    ),
}
#: With those above, every key that a region has.
OTHER_REGION_KEYS = {"lease_types", "facilities", "held_leases"}


def keys_drawn():
    return set(_OFFER_KEYS), set(_REGION_KEYS) | OTHER_REGION_KEYS


def _offer(pick, types):
    return {key: draw(pick, types) for key, draw in _OFFER_KEYS.items()}


def _facility(pick, types, services):
    where = point(pick) if pick.random() < 0.9 else {}
    return where | {
        "services": {it: _offer(pick, types) for it in pick.choice([services, some(pick, services)])}
    }


def _offers(region):
    return [
        (name, service, offer)
        for name, facility in region["facilities"].items()
        for service, offer in facility["services"].items()
    ]


def _spelt_as_in(names, name):
    return next((it for it in names if it.casefold() == name.casefold()), name)


def _services_of(region):
    listed = [service for _, service, _ in _offers(region)]
    return [_spelt_as_in(listed, service) for service in SERVICES]


def draw_region(pick, day):
    types, services = _lease_types(pick), some(pick, SERVICES)
    facilities = {
        name: _facility(pick, types, services) for name in some(pick, FACILITIES[:4], pick.choice([1, 2, 3]))
    }
    region = {key: draw(pick, day) for key, draw in _REGION_KEYS.items()}
    region |= {"lease_types": types, "facilities": facilities, "held_leases": []}
    for change in (_hold_leases, _switch_capacities):
        if pick.random() < 0.3:
            change(pick, region, day)
    return region


def draw_change(pick, region, day):
    """The region after one to three changes. It may break a rule of catalogs, as a user's might."""
    region = copy.deepcopy(region)
    for _ in range(pick.choice([1, 1, 2, 3])):
        pick.choice(_CHANGES)(pick, region, day)
    listed = {(facility, service) for facility, service, _ in _offers(region)}
    region["held_leases"] = [it for it in region["held_leases"] if (it["facility"], it["service"]) in listed]
    return region


def _change_region_key(pick, region, day):
    key = pick.choice(list(_REGION_KEYS))
    region[key] = _REGION_KEYS[key](pick, day)


def _change_offer_key(pick, region, _day):
    key = pick.choice(list(_OFFER_KEYS))
    for _, _, offer in some(pick, _offers(region)):
        offer[key] = _OFFER_KEYS[key](pick, region["lease_types"])


def _switch_stays(_pick, region, _day):
    region["stays"] = not region["stays"]


def _switch_capacities(pick, region, _day):
    offers = [offer for _, _, offer in _offers(region)]
    are_on = any(offer["capacity"] for offer in offers)
    for offer in offers:
        offer["capacity"] = None if are_on else pick.choice([1, 2])
    region["stays"] = region["stays"] and pick.random() < 0.5


def _switch_dormancies(pick, region, _day):
    offers = [offer for _, _, offer in _offers(region)]
    are_on = any(offer["dormancy"] for offer in offers)
    for offer in offers:
        offer["dormancy"] = {} if are_on else _dormancy(pick, region["lease_types"])


def _change_lease_types(pick, region, _day):
    types = region["lease_types"] = _lease_types(pick)
    for _, _, offer in _offers(region):
        offer |= {"prices": _prices(pick, types), "dormancy": offer["dormancy"] and _dormancy(pick, types)}


def _hold_leases(pick, region, day):
    region["held_leases"] = []
    for facility, service, _ in some(pick, _offers(region), 0)[:3]:
        first = day + timedelta(pick.choice([-5, 0, 1, 3, 12, 400]))
        dates = {"end": str(first + timedelta(pick.choice([0, 2, 9, 40, 730, 2_900_000])))}
        dates |= {"start": str(first)} if pick.random() < 0.8 else {}
        region["held_leases"].append({"facility": facility, "service": service} | dates)


def _put_facility(pick, region, _day):
    name = pick.choice(FACILITIES)
    for old in [
        it for it in region["facilities"] if it.replace("E\u0301", "É").casefold() == name.casefold()
    ]:
        del region["facilities"][old]
    region["facilities"][name] = _facility(pick, region["lease_types"], _services_of(region))


def _drop_facility(pick, region, _day):
    if region["facilities"]:
        del region["facilities"][pick.choice(list(region["facilities"]))]


def _drop_offer(pick, region, _day):
    for facility in some(pick, region["facilities"].values()):
        if len(facility["services"]) > 1:
            del facility["services"][pick.choice(list(facility["services"]))]


def _move_facility(pick, region, _day):
    for facility in some(pick, region["facilities"].values()):
        facility |= pick.choice([point(pick), {"lat": None, "lon": None}, {"lat": 0.5, "lon": 0.5}])


def _respell(pick, region, _day):
    services = {name: respelt(pick, name) for name in sorted({it[1] for it in _offers(region)})}
    facilities = {name: respelt(pick, name) for name in region["facilities"]}
    region["facilities"] = {
        facilities[name]: facility
        | {"services": {services[it]: offer for it, offer in facility["services"].items()}}
        for name, facility in region["facilities"].items()
    }
    for held in region["held_leases"]:
        held |= {"facility": facilities.get(held["facility"]), "service": services.get(held["service"])}


def _respell_one_offer(pick, region, _day):
    """If another facility keeps the old spelling, the catalog now has two services."""
    for name, service, _ in some(pick, _offers(region))[: int(pick.random() < 0.3)]:
        services = region["facilities"][name]["services"]
        services[respelt(pick, service)] = services.pop(service)


def _replace_all(pick, region, day):
    region |= draw_region(pick, day)


_CHANGES = [
    *[_change_region_key, _change_offer_key] * 3,
    *[_switch_stays, _switch_capacities, _switch_dormancies, _change_lease_types, _hold_leases],
    *[_put_facility, _drop_facility, _drop_facility, _drop_offer, _move_facility, _replace_all],
    *[_respell, _respell_one_offer],
]
