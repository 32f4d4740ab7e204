"""What an arrival asks for, in the market's numbers, and why it may have to be rejected."""

from difflib import get_close_matches
from typing import NamedTuple

import numpy as np
import orjson

from leasestream.model.events import Arrival
from leasestream.model.names import fold
from leasestream.policies.market import Ints, Market

_MOST_REMEMBERED = 1024


class Refusal(NamedTuple):
    reason: str
    message: str


class Request(NamedTuple):
    """A list of services. Each stands once, in the order asked, under the catalog's spelling."""

    services: list[int]
    need: Ints
    key: bytes
    refusal: Refusal | None


class Requests(dict[tuple[str, ...], Request]):
    """Looks up a list of spellings, and remembers it since most arrivals ask for the same few."""

    def __init__(self, market: Market) -> None:
        self._services = market.services

    def __missing__(self, spellings: tuple[str, ...]) -> Request:
        found = {spelling: self._services.find(spelling) for spelling in spellings}
        services = list(dict.fromkeys(number for number in found.values() if number is not None))
        unknown = next((spelling for spelling, number in found.items() if number is None), None)
        key = orjson.dumps(sorted({fold(spelling) for spelling in spellings}))
        if len(self) >= _MOST_REMEMBERED:
            self.clear()
        refusal = None if unknown is None else self._unknown(unknown)
        request = self[spellings] = Request(services, np.array(services, np.int64), key, refusal)
        return request

    def _unknown(self, spelling: str) -> Refusal:
        near = get_close_matches(spelling, self._services.names, n=1)
        hint = f"; did you mean {near[0]!r}?" if near else ""
        return Refusal("unknown_service", f"no facility in this region offers {spelling!r}{hint}")


NO_LOCATION = Refusal("no_location", "the arrival says nothing of where it is; give lat and lon, or costs")
NO_COST_PER_KM = Refusal(
    "no_location", "the region has no cost_per_km to price coordinates with; add one, or give costs"
)


def out_of_reach(arrival: Arrival, service: str, strangers: list[str]) -> Refusal:
    message = f"no facility in reach offers {service!r}"
    if arrival.costs is None:
        message += "; a facility needs lat and lon to be reached by coordinates"
    elif strangers:
        message += f"; costs names {strangers[0]!r}, which is not in the catalog"
    return Refusal("out_of_reach", message)
