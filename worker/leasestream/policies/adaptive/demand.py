"""The forecast for each service at each facility: on which days clients will want it, and how many.

Given which other offers are worth having, some clusters of clients would gain from this one. Their past days
give the offer a history of its own. The forecast takes from it how often the offer is wanted (see `rhythm`)
and by how many, and follows the region's forecast of volume only as far as the history shows that it does.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from leasestream.inventory.market import Floats, Ints
from leasestream.kernels import helper
from leasestream.policies.adaptive import rhythm, spells
from leasestream.policies.adaptive.clusters import YOUNG_DAYS
from leasestream.policies.adaptive.tuning import DemandTuning

#: How many equally likely counts stand for a day on which the offer is wanted. Seven suits a week.
SIZES = 7
_NEXT_TO_NOTHING = 1e-6
DEMAND = np.dtype(
    [
        #: What one of its clients saves by it, and 1 if it is among the offers worth having.
        ("saving", "f8"),
        ("is_planned", "i8"),
        #: The chance that it is wanted on a day with clients: now, and before a change this many days old.
        ("chance_now", "f8"),
        ("chance_before", "f8"),
        ("change_age", "f8"),
        #: Its rhythm, if `period` is not 0. Bit i of `beats` is set if it is usually wanted in phase i.
        ("period", "i8"),
        ("beats", "i8"),
        ("chance_on_beat", "f8"),
        ("chance_off_beat", "f8"),
        #: With a rhythm or a spell: the share of past days on which it was wanted.
        ("chance_overall", "f8"),
        #: The days so far of a young spell, the belief that it goes as earlier ones, and their further days.
        ("spell_days", "f8"),
        ("spell_repeats", "f8"),
        ("spell_days_left", "f8"),
        #: A day's clients are one of `sizes`, times `steady + following * region's size`, times `lately`.
        ("steady", "f8"),
        ("following", "f8"),
        ("lately", "f8"),
        ("sizes", "f8", (SIZES,)),
    ]
)
Demands = NDArray[Any]


class Outlook(NamedTuple):
    """The region's days, from today on. The last stands for all later ones."""

    #: The chance of any client, and their number if there are any.
    busy: Floats
    size: Floats
    days_of_month: Ints


class Past(NamedTuple):
    """The region's days, from today backwards."""

    #: 1 where anything is known of the day, and 1 where it had clients.
    known: Floats
    busy: Floats
    #: How many clients were expected, if there were to be any.
    usual: Floats
    days_of_month: Ints
    #: How many days it has seen before today, and whether each offer is taken to be wanted today.
    age: int
    assumes_a_client: bool


@helper
def learn_demand(clients: Floats, wanted: Floats, past: Past, demand: Any, tuning: DemandTuning) -> None:
    """Fills in a demand from its clients on each past day, which it overwrites, and whether it had any."""
    still_holds, days_wanted = np.empty(len(clients)), 0.0
    rhythm.find_change(wanted, past.busy, demand, still_holds, tuning)
    for n in range(len(wanted)):
        days_wanted += wanted[n]
    if days_wanted >= tuning.rhythm_days:
        rhythm.find_rhythm(wanted, past.known, past.days_of_month, demand, tuning)
    if not demand["period"]:
        spells.find_spell(wanted, past.known, demand, tuning)
    if past.known[YOUNG_DAYS]:
        _level_off_a_burst(clients, tuning)
    weight, fading = np.zeros(len(clients)), 1.0
    for n in range(len(clients)):
        # Today is not over, so its count is heeded only if there is no other.
        weight[n] = (
            fading * (still_holds[n] + tuning.outdated_weight) * (1.0 if n else _NEXT_TO_NOTHING)
            if clients[n]
            else 0.0
        )
        fading *= 1 - 1 / tuning.shape_memory
    _learn_following(clients, weight, past.usual, demand, tuning)
    for n in range(len(clients)):
        clients[n] /= demand["steady"] + demand["following"] * past.usual[n]
    mean = _learn_sizes(clients, weight, demand["sizes"])
    recent, recent_days, fading = tuning.size_evidence * mean, tuning.size_evidence, 1.0
    for n in range(1, len(clients)):
        if clients[n]:
            recent, recent_days = recent + fading * clients[n], recent_days + fading
        fading *= 1 - 1 / tuning.size_memory
    demand["lately"] = recent / (recent_days * mean) if recent_days else 1.0


@helper
def _level_off_a_burst(clients: Floats, tuning: DemandTuning) -> None:
    """Caps the largest day, since what has happened only once says little about long leases."""
    largest, second = 0, 0.0
    for n in range(1, len(clients)):
        second = max(second, min(clients[n], clients[largest]))
        if clients[n] > clients[largest]:
            largest = n
    clients[largest] = min(clients[largest], tuning.burst * max(1.0, second))


@helper
def _learn_following(
    clients: Floats, weight: Floats, usual: Floats, demand: Any, tuning: DemandTuning
) -> None:
    """Ridge regression of the offer's size on the region's, from the belief that they go together."""
    total = own = regional = 0.0
    for n in range(len(clients)):
        total += weight[n]
        own, regional = own + weight[n] * clients[n], regional + weight[n] * usual[n]
    own, regional = own / total, regional / total
    spread = together = noise = 0.0
    for n in range(len(clients)):
        x, y = usual[n] / regional - 1, clients[n] / own - 1
        spread, together = spread + weight[n] * x * x, together + weight[n] * x * y
        noise += weight[n] * y * y
    noise = max(0.0, noise - together * together / (spread + 1e-9)) / total + tuning.least_noise
    stiffness = noise / (tuning.independence * tuning.independence + 1e-9)
    share = min(1.0, max(0.0, (together + stiffness) / (spread + stiffness)))
    demand["steady"], demand["following"] = 1 - share, share / regional


@helper
def _learn_sizes(clients: Floats, weight: Floats, sizes: Floats) -> float:
    """Fills in the mean of each seventh of the days, from the smallest up. Returns the mean of all."""
    rising, weights, count, total = np.empty(len(clients)), np.empty(len(clients)), 0, 0.0
    for n in range(len(clients)):
        if weight[n]:
            at, size = count, clients[n]
            while at > 0 and rising[at - 1] > size:
                rising[at], weights[at] = rising[at - 1], weights[at - 1]
                at -= 1
            rising[at], weights[at], count, total = size, weight[n], count + 1, total + weight[n]
    filled = mean = 0.0
    for n in range(count):
        reaches = filled + SIZES * weights[n] / total
        for j in range(int(filled), min(SIZES, int(reaches) + 1)):
            sizes[j] += rising[n] * (min(reaches, j + 1) - max(filled, j))
        filled, mean = reaches, mean + rising[n] * weights[n] / total
    return mean


@helper
def chance_on(demand: Any, outlook: Outlook, day: int, tuning: DemandTuning) -> float:
    """The chance that the offer is wanted `day` days from today."""
    period = demand["period"]
    if period and day == len(outlook.busy) - 1:
        return float(demand["chance_overall"])
    if period:
        is_on_beat = demand["beats"] >> rhythm.phase_of(period, day, outlook.days_of_month[day]) & 1
        return float(demand["chance_on_beat"] if is_on_beat else demand["chance_off_beat"])
    chance = outlook.busy[day] * (demand["chance_before"] + lasting_change(demand, day, tuning))
    return float(min(chance, spells.most_chance(demand, day, tuning)))


@helper
def lasting_change(demand: Any, day: int, tuning: DemandTuning) -> float:
    """How much of the change in its chance is expected to be left by that day."""
    lasting = tuning.persistence * max(1.0, demand["change_age"])
    return float((demand["chance_now"] - demand["chance_before"]) * lasting / (lasting + day))


@helper
def scale_on(demand: Any, outlook: Outlook, day: int, tuning: DemandTuning) -> float:
    """What the offer's `sizes` are to be multiplied by on that day."""
    lasting = tuning.persistence * 2 * tuning.size_memory
    lately = 1 + (demand["lately"] - 1) * lasting / (lasting + day)
    return float((demand["steady"] + demand["following"] * outlook.size[day]) * lately)


@helper
def mean_size(demand: Any) -> float:
    total = 0.0
    for j in range(SIZES):
        total += demand["sizes"][j]
    return total / SIZES
