"""Every tuned number of the learner, by the part that uses it. One set serves every region.

Each is given with its least and its greatest sensible value. A *memory* is a mean age in days. *Evidence* is
how many observations it takes to count as much as the belief that they replace. A *burst* is the most usual
days that one day counts for. After changing any, run `make quality`.
"""

from typing import Annotated, Any, NamedTuple, get_args, get_type_hints


class LeaseTuning(NamedTuple):
    #: The chance that demand ends tomorrow is this over the region's age. So young ones buy shorter leases.
    hazard: Annotated[float, 0.01, 1] = 0.15
    #: More of the same for a region's first few days: this over the square of its age.
    early_hazard: Annotated[float, 0, 0.45] = 0.3
    #: The discount for one day where the contract is known to go on.
    contract_hazard: Annotated[float, 1e-9, 0.01] = 1e-5
    #: An uncertain chance is marked down by this much, since waiting keeps the choice open.
    caution: Annotated[float, 0, 1] = 0.15
    #: The share of one lease that stands empty at an offer with a capacity.
    idle_share: Annotated[float, 0, 2] = 0.5
    #: An unused offer draws the overflow from full ones as if it had this many clients.
    unused_draw: Annotated[float, 0.01, 10] = 0.1


class TodayTuning(NamedTuple):
    #: Today's losses beyond this many usual days' are a surge, which is taken to go on for this share again.
    surge_margin: Annotated[float, 0, 10] = 1.5
    surge_to_come: Annotated[float, 0, 10] = 1.0
    #: A small day's losses are expected in full until this share of the day is left.
    late_share: Annotated[float, 0.01, 1] = 0.25
    #: A day's first client says nothing of the others once the offer's chance, times this, reaches 1.
    routine: Annotated[float, 1, 10] = 1.5
    #: The plan for today is redone after this share of all known clients more; or sooner, after this many
    #: times today's count and this many more.
    replan_share: Annotated[float, 0.01, 1] = 0.125
    replan_growth: Annotated[float, 0, 10] = 2.0
    replan_clients: Annotated[float, 1, 1000] = 16.0
    #: And once the clients still expected have grown by this factor and this many more.
    replan_surprise: Annotated[float, 1, 10] = 1.5
    replan_slack: Annotated[float, 0.01, 10] = 0.25
    #: It is made for at least this many more clients.
    least_expected: Annotated[float, 0.001, 1] = 0.01


class VolumeTuning(NamedTuple):
    burst: Annotated[float, 1, 100] = 3.0
    #: Of the hours at which clients come, and of how far days miss their forecast.
    memory: Annotated[float, 2, 1000] = 90.0
    #: One day's hours count for the root of its clients, over this.
    hour_evidence: Annotated[float, 0.1, 100] = 4.0
    #: Of a surprise on a region's very first day.
    first_day_evidence: Annotated[float, 1, 10_000] = 100.0
    #: The share of the gamma shape that the misses suggest, since bursts have a longer tail; and the least
    #: miss.
    shape_share: Annotated[float, 0.1, 1] = 0.5
    least_miss: Annotated[float, 0.001, 1] = 0.02
    #: Clients beyond this many times those due by the hour are unusual.
    unusual: Annotated[float, 1, 10] = 2.0


class SeriesTuning(NamedTuple):
    fit_memory: Annotated[float, 30, 5000] = 500.0
    weekday_memory_weeks: Annotated[float, 2, 200] = 26.0
    #: The first belief in earlier years. They count in full within this factor of the present, once both are
    #: raised by the third figure.
    season_belief: Annotated[float, 0, 1] = 0.6
    season_factor: Annotated[float, 1, 10] = 2.0
    season_floor: Annotated[float, 0.01, 10] = 0.25
    #: The clients that it takes to trust a level, and how far a first belief may be off.
    level_evidence: Annotated[float, 0.1, 100] = 3.0
    doubt: Annotated[float, 0.01, 10] = 0.3
    #: That doubt is scaled by the first of these, plus the second times the belief.
    least_doubt: Annotated[float, 0.001, 1] = 0.05
    belief_doubt: Annotated[float, 0, 10] = 2.0
    #: It grows by up to this factor where a day has far more clients than the second figure: a trend can
    #: show.
    trend_doubt: Annotated[float, 0, 1000] = 30.0
    large_count: Annotated[float, 1, 1000] = 30.0
    #: The most of a step that is carried forward, and the most that neighbouring days' errors count as alike.
    most_share: Annotated[float, 1, 10] = 4.0
    most_alike: Annotated[float, 0, 0.99] = 0.95
    #: A forecast falls to no less than this share of the levels, and a weekday counts for no less than this.
    deepest_fall: Annotated[float, 0, 1] = 0.25
    least_weekday: Annotated[float, 0.001, 1] = 0.01
    #: Errors are weighed against a typical day, with this many more clients; a level needs this much weight.
    quiet_day: Annotated[float, 0.01, 10] = 0.5
    least_weight: Annotated[float, 0.01, 1] = 0.1


class ClusterTuning(NamedTuple):
    #: A cluster's day is no burst up to this many clients more.
    burst: Annotated[float, 1, 100] = 3.0
    few_clients: Annotated[float, 0, 100] = 3.0
    #: Two memories of who the clients are, and the evidence for the shorter, and for today's clients.
    recent_memory: Annotated[float, 1, 60] = 10.0
    lasting_memory: Annotated[float, 30, 1000] = 120.0
    recent_evidence: Annotated[float, 1, 10_000] = 200.0
    today_evidence: Annotated[float, 1, 10_000] = 100.0
    #: Its costs are the mean of about this many clients. One client counts for at most this many usual
    #: strayings.
    clients_in_mean: Annotated[float, 1, 1000] = 64.0
    most_straying: Annotated[float, 1, 100] = 4.0
    #: It is forgotten once it weighs less than this, and the heaviest is this many times heavier.
    faded_weight: Annotated[float, 0.01, 1] = 0.25
    faded_ratio: Annotated[float, 10, 1e6] = 1000.0


class DemandTuning(NamedTuple):
    burst: Annotated[float, 1, 100] = 3.0
    #: The belief that an offer's demand has changed on any one day, or that it follows a given rhythm.
    change_belief: Annotated[float, 0, 0.2] = 0.005
    rhythm_belief: Annotated[float, 0, 1] = 0.003
    #: The weight of a first belief about a chance, and about one in a rhythm, whose days are all or nothing.
    doubt: Annotated[float, 0.01, 10] = 0.5
    rhythm_doubt: Annotated[float, 0.01, 10] = 0.15
    #: The days with clients that it takes to look for a rhythm.
    rhythm_days: Annotated[float, 2, 30] = 3.0
    #: A change that is n days old is as likely as not to last this many times n more. Days before it still
    #: count for the second figure.
    persistence: Annotated[float, 0.1, 10] = 1.5
    outdated_weight: Annotated[float, 0.001, 1] = 0.05
    #: The same persistence for a young spell, and the evidence, in earlier spells, for their length.
    spell_persistence: Annotated[float, 0.1, 10] = 0.8
    spell_evidence: Annotated[float, 0.01, 100] = 0.5
    #: A spell ends after this many quiet days, is young for this many, and has clients on this share of them.
    quiet_days: Annotated[float, 1, 30] = 7.0
    young_spell_days: Annotated[float, 2, 100] = 21.0
    spell_density: Annotated[float, 0, 1] = 0.8
    #: Two memories of how much an offer saves on a day, and the evidence for the shorter.
    size_memory: Annotated[float, 1, 30] = 6.0
    shape_memory: Annotated[float, 10, 1000] = 50.0
    size_evidence: Annotated[float, 0, 100] = 4.0
    #: How far an offer's demand may be from following the region's, and the least noise that is assumed in
    #: it.
    independence: Annotated[float, 0, 2] = 0.15
    least_noise: Annotated[float, 1e-6, 1] = 0.001


class PickupTuning(NamedTuple):
    #: Of when stays are booked. A day with fewer clients than the second figure counts for less.
    booking_memory: Annotated[float, 2, 365] = 25.0
    full_day: Annotated[float, 1, 100] = 4.0
    #: Of how many places are cancelled.
    cancelling_memory: Annotated[float, 10, 1000] = 90.0
    cancelling_evidence: Annotated[float, 0.1, 1000] = 10.0
    #: How far the places still to be booked may miss their forecast: tomorrow, and more for each day on.
    error: Annotated[float, 0, 2] = 0.5
    error_a_day: Annotated[float, 0, 0.2] = 0.01
    #: With a spread of this many leases, any place in a lease is taken to be as likely as any other.
    smooth_spread: Annotated[float, 1, 100] = 3.0


class Tuning(NamedTuple):
    leases: LeaseTuning = LeaseTuning()
    today: TodayTuning = TodayTuning()
    volume: VolumeTuning = VolumeTuning()
    series: SeriesTuning = SeriesTuning()
    clusters: ClusterTuning = ClusterTuning()
    demand: DemandTuning = DemandTuning()
    pickup: PickupTuning = PickupTuning()

    def checked(self) -> "Tuning":
        part: Any
        for part in self:
            for name, hint in get_type_hints(type(part), include_extras=True).items():
                _, least, most = get_args(hint)
                if not (isinstance(value := getattr(part, name), float) and least <= value <= most):
                    raise ValueError(f"{name} must be a float from {least} to {most}")
        return self


TUNING = Tuning().checked()
