"""On which days an offer is wanted: as often as it lately was, or in a rhythm.

Three accounts of the past are weighed by how likely each makes it. The offer has been wanted equally often
all along; or that changed on some day; or it is wanted on certain days of a week, a month or another period.
Row 0 of a history is today, and row n is n days ago.
"""

from typing import Any

import numpy as np

from leasestream.inventory.market import Floats, Ints
from leasestream.kernels import helper
from leasestream.policies.adaptive.tuning import DemandTuning

#: In place of a length in days: the days of the calendar month.
MONTHLY = 31
_PERIODS = (7, 14, MONTHLY, 30, 28, 21, 15, 10, 6, 5, 4, 3, 2)


@helper
def phase_of(period: int, days_from_today: int, day_of_month: int) -> int:
    return day_of_month - 1 if period == MONTHLY else days_from_today % period


@helper
def _likelihood(hits: float, days: float, wanted: float, doubt: float) -> float:
    """The likelihood of the next day being as it was, after `hits` in `days`."""
    chance = (hits + doubt) / (days + 2 * doubt)
    return wanted * chance + (1 - wanted) * (1 - chance)


@helper
def find_change(
    wanted: Floats, counts: Floats, demand: Any, still_holds: Floats, tuning: DemandTuning
) -> None:
    """Fills in the chance before and after a change. `still_holds[n]` becomes that of none since row n."""
    rows = len(wanted)
    before, hits_before, days_before = np.ones(rows + 1), np.zeros(rows + 1), np.zeros(rows + 1)
    for n in range(rows - 1, -1, -1):
        hits, days = hits_before[n + 1], days_before[n + 1]
        before[n] = before[n + 1] * (_likelihood(hits, days, wanted[n], tuning.doubt) if counts[n] else 1.0)
        hits_before[n], days_before[n] = hits + counts[n] * wanted[n], days + counts[n]
    usual = hits_before[0] / max(1.0, days_before[0])
    total, changed, now, then, youth = before[0], 0.0, 0.0, 0.0, 0.0
    since, hits, days = 1.0, 0.0, 0.0
    for n in range(rows):
        still_holds[n] = changed
        if counts[n] and days_before[n + 1] and usual < 1:
            since *= _likelihood(hits, days, wanted[n], tuning.doubt)
            hits, days = hits + wanted[n], days + 1
            weight = tuning.change_belief * since * before[n + 1]
            changed += weight
            now += weight * (hits + tuning.doubt) / (days + 2 * tuning.doubt)
            then += weight * hits_before[n + 1] / days_before[n + 1]
            youth += weight / (n + 1)
    total += changed
    for n in range(rows):
        still_holds[n] = 1 - still_holds[n] / total
    demand["chance_now"] = (before[0] * usual + now) / total
    demand["chance_before"] = (before[0] * usual + then) / total
    demand["change_age"] = changed / youth if youth else 1.0


@helper
def find_rhythm(
    wanted: Floats, known: Floats, days_of_month: Ints, demand: Any, tuning: DemandTuning
) -> None:
    """Fills in the rhythm of the known days. `period` stays 0 unless one is the likelier account."""
    best = _likelihood_of_spells(wanted, known, tuning.doubt)
    hits = np.empty(MONTHLY)
    days = np.empty(MONTHLY)
    for period in _PERIODS:
        for phase in range(period):
            hits[phase] = days[phase] = 0.0
        likelihood, in_step = tuning.rhythm_belief, 1
        for n in range(len(wanted)):
            in_step = in_step - 1 if in_step else period - 1  # As `phase_of`, without a division.
            if likelihood <= best:  # It can only fall.
                break
            if known[n]:
                phase = days_of_month[n] - 1 if period == MONTHLY else in_step
                likelihood *= _likelihood(hits[phase], days[phase], wanted[n], tuning.rhythm_doubt)
                hits[phase], days[phase] = hits[phase] + wanted[n], days[phase] + 1
        if likelihood > best:
            best = likelihood
            _note_rhythm(period, hits, days, demand)


@helper
def _likelihood_of_spells(wanted: Floats, known: Floats, doubt: float) -> float:
    """The likelihood of the rival to any rhythm: that each day depends on its neighbour alone."""
    hits, days, likelihood, neighbour = np.zeros(2), np.zeros(2), 1.0, 1
    for n in range(len(wanted)):
        if known[n]:
            likelihood *= _likelihood(hits[neighbour], days[neighbour], wanted[n], doubt)
            hits[neighbour], days[neighbour] = hits[neighbour] + wanted[n], days[neighbour] + 1
            neighbour = 1 if wanted[n] > 0.5 else 0
    return likelihood


@helper
def _note_rhythm(period: int, hits: Floats, days: Floats, demand: Any) -> None:
    beats, sums = 0, np.zeros((2, 2))
    for phase in range(period):
        on_beat = 1 if 2 * hits[phase] > days[phase] else 0
        beats += on_beat << phase
        sums[on_beat, 0], sums[on_beat, 1] = sums[on_beat, 0] + hits[phase], sums[on_beat, 1] + days[phase]
    demand["period"], demand["beats"] = period, beats
    demand["chance_off_beat"] = sums[0, 0] / max(1.0, sums[0, 1])
    demand["chance_on_beat"] = sums[1, 0] / max(1.0, sums[1, 1])
    demand["chance_overall"] = (sums[0, 0] + sums[1, 0]) / (sums[0, 1] + sums[1, 1])
