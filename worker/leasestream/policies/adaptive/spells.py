"""A spell is a run of days on which an offer is wanted, between quiet ones: a surge, or the start of a step.

Within its first days the two look alike, and a wrong long lease costs more than a few short ones. So a young
spell is expected to last only about as long again. If earlier spells came this far, it is expected to end
when they did. That caps the chance which `rhythm` gives. Row 0 of a history is today.
"""

from typing import Any

from leasestream.inventory.market import Floats
from leasestream.kernels import helper
from leasestream.policies.adaptive.tuning import DemandTuning


@helper
def _spell_from(wanted: Floats, latest: int, quiet_days: float) -> int:
    """The length of the spell whose last day is in that row."""
    first = latest
    for n in range(latest, len(wanted)):
        if n - first > quiet_days:
            break
        if wanted[n]:
            first = n
    return first + 1 - latest


@helper
def find_spell(wanted: Floats, known: Floats, demand: Any, tuning: DemandTuning) -> None:
    """Fills in the young spell that is under way. Without one, `spell_days` stays 0."""
    days = _spell_from(wanted, 0, tuning.quiet_days)
    days_wanted = 0.0
    for n in range(days):
        days_wanted += wanted[n]
    is_dense = days_wanted >= tuning.spell_density * days
    if not (wanted[0] and is_dense and 1 < days <= tuning.young_spell_days and known[days]):
        return
    alike = days_left = hits = days_known = 0.0
    n = days
    while n < len(wanted):
        length = _spell_from(wanted, n, tuning.quiet_days) if wanted[n] else 1
        if wanted[n] and length >= days:
            alike, days_left = alike + 1, days_left + length - days
        for row in range(n, n + length):
            hits, days_known = hits + wanted[row], days_known + known[row]
        n += length
    demand["spell_days"], demand["chance_overall"] = days, hits / days_known
    demand["spell_repeats"] = alike / (alike + tuning.spell_evidence)
    demand["spell_days_left"] = days_left / max(1.0, alike)


@helper
def most_chance(demand: Any, day: int, tuning: DemandTuning) -> float:
    """The highest chance that the offer is wanted `day` days from today."""
    if not demand["spell_days"]:
        return 1.0
    lasting, repeats = tuning.spell_persistence * demand["spell_days"], demand["spell_repeats"]
    goes_on = (1 - repeats) * lasting / (lasting + day) + repeats * (day <= demand["spell_days_left"])
    return float(goes_on + (1 - goes_on) * demand["chance_overall"])
