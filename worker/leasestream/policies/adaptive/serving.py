"""The learner's loop over a stretch of clients: it notes each one, and then chooses its way."""

from typing import NamedTuple

from leasestream.inventory import batch as runs
from leasestream.inventory.batch import Run
from leasestream.inventory.market import Counts, Floats
from leasestream.kernels import LeanKernel
from leasestream.policies.adaptive import choosing
from leasestream.policies.adaptive.choosing import Sheet
from leasestream.policies.adaptive.forecast import Memory, note
from leasestream.policies.adaptive.prospects import Offers
from leasestream.policies.adaptive.tuning import Tuning
from leasestream.policies.adaptive.volume import Pace


class Plan(NamedTuple):
    """Today's plan, which holds up to this count of clients and up to this many more expected."""

    valuation: Floats
    coming: Floats
    profile: Floats
    count_limit: float
    expected_limit: float


@LeanKernel
def serve(
    run: Run,
    first: int,
    end: int,
    is_noted: bool,
    allowance: float,
    places: Counts,
    memory: Memory,
    pace: Pace,
    plan: Plan,
    offers: Offers,
    sheet: Sheet,
    tuning: Tuning,
) -> tuple[int, bool, Pace]:
    """Returns the client before whom it stopped, whether that one `is_noted`, and the pace by then.

    It stops when the plan no longer holds, even before the first client. One who needs a lease, or with whom
    the fares would pass the allowance, is served only as the first and the last.
    """
    n = first
    while n < end and (n == first or runs.lacking(run, n, places) < 0):
        if not is_noted:
            pace, is_noted = note(run, n, memory, pace), True
        if pace.so_far > plan.count_limit or pace.expected > plan.expected_limit:
            break
        choosing.price_places(run, n, places, plan.coming, plan.profile, offers, pace.left, sheet, tuning)
        choosing.choose(run, n, places, plan.valuation, pace.expected, pace.left, sheet)
        run.fares[n] = runs.fare_of(run, n)
        allowance -= run.fares[n]
        is_alone = allowance < 0 or runs.buys(run, n)
        if is_alone and n > first:
            break
        choosing.count_losses(run, n, plan.valuation, sheet)
        runs.hold_places(run, n, n + 1, places, 1)
        n, is_noted = n + 1, False
        if is_alone:
            break
    runs.hold_places(run, first, n, places, -1)
    return n, is_noted, pace
