"""The learner's parameters. One set serves every region."""

from typing import Annotated, NamedTuple, get_args, get_type_hints


class Tuning(NamedTuple):
    """Each field is given with its least and its greatest sensible value. A memory is a mean age in days."""

    #: The chance that demand ends tomorrow is this over the region's age. So young ones buy shorter leases.
    hazard: Annotated[float, 0.01, 1] = 0.15
    #: More of the same for a region's first few days: this over the square of its age.
    early_hazard: Annotated[float, 0, 0.45] = 0.3
    #: An uncertain chance is marked down by this much, since waiting keeps the choice open.
    caution: Annotated[float, 0, 1] = 0.15
    #: A day counts for at most this many usual days, of the region or of one kind of client.
    burst: Annotated[float, 1, 100] = 3.0

    #: Two memories of who the clients are, and the clients that it takes for the shorter to count as much.
    recent_memory: Annotated[float, 1, 60] = 10.0
    lasting_memory: Annotated[float, 30, 1000] = 120.0
    recent_evidence: Annotated[float, 1, 10_000] = 200.0
    #: The clients that it takes for today's to count as much as those, for the rest of today.
    today_evidence: Annotated[float, 1, 10_000] = 100.0

    #: The belief that an offer's demand has changed on any one day, or that it follows a given rhythm.
    change_belief: Annotated[float, 0, 0.2] = 0.005
    rhythm_belief: Annotated[float, 0, 1] = 0.003
    #: A change that is n days old is as likely as not to last this many times n more.
    persistence: Annotated[float, 0.1, 10] = 1.5
    #: The same for a young spell, and the earlier spells that it takes for their length to count as much.
    spell_persistence: Annotated[float, 0.1, 10] = 0.8
    spell_novelty: Annotated[float, 0.01, 100] = 0.5
    #: Two memories of how much an offer saves on a day, and the days that it takes for the shorter to count.
    size_memory: Annotated[float, 1, 30] = 6.0
    shape_memory: Annotated[float, 10, 1000] = 50.0
    size_evidence: Annotated[float, 0, 100] = 4.0
    #: How far an offer's demand may be from following the region's, before any evidence.
    independence: Annotated[float, 0, 2] = 0.15

    #: Today's losses beyond this many usual days' are a surge, which is taken to go on for this share again.
    surge_margin: Annotated[float, 0, 10] = 1.5
    surge_to_come: Annotated[float, 0, 10] = 1.0

    #: Memories of when stays are booked, and of how many are cancelled.
    booking_memory: Annotated[float, 2, 365] = 25.0
    cancelling_memory: Annotated[float, 10, 1000] = 90.0
    #: How far the places still to be booked may miss their forecast: tomorrow, and more for each day on.
    pickup_error: Annotated[float, 0, 2] = 0.5
    pickup_error_a_day: Annotated[float, 0, 0.2] = 0.01
    #: The share of one lease that stands empty at an offer with a capacity.
    idle_share: Annotated[float, 0, 2] = 0.5

    def checked(self) -> "Tuning":
        for name, hint in get_type_hints(Tuning, include_extras=True).items():
            _, least, most = get_args(hint)
            if not (isinstance(value := getattr(self, name), float) and least <= value <= most):
                raise ValueError(f"{name} must be a float from {least} to {most}")
        return self


TUNING = Tuning().checked()
