"""The plan of offers is one that no single move improves, by costs that are worked out here afresh."""

import math
from itertools import product

import numpy as np
import pytest

from leasestream.policies.adaptive import siting


def plan_for(needs, costs, clients, upkeep, spot):
    """The plan and the savings. Each cluster of clients `needs` a list of services."""
    upkeep = np.array(upkeep, float)
    sites = siting.new_sites(upkeep)
    sites.upkeep[:], sites.spot[:] = upkeep, spot
    rows = np.array([[len(need), *need, *[0] * (len(upkeep) - len(need))] for need in needs])
    return sites.is_chosen, siting.choose(rows, np.array(costs, float), np.array(clients, float), sites)


@pytest.mark.parametrize("seed", range(20))
def test_no_addition_removal_or_swap_pays_and_each_saving_is_that_of_its_move(seed):
    draw = np.random.default_rng(seed)
    costs, clients = draw.uniform(0, 30, (12, 6)), draw.uniform(0.1, 3, 12)
    upkeep, spot = draw.uniform(5, 60, 6), draw.uniform(10, 40, 6)

    def connections(chosen):
        return clients @ (costs + [0 if f in chosen else spot[f] for f in range(6)]).min(axis=1)

    def total(chosen):
        return connections(chosen) + sum(upkeep[f] for f in chosen)

    [is_chosen], [saving] = plan_for([[0]] * 12, costs, clients, [upkeep], [spot])
    plan = set(np.flatnonzero(is_chosen))
    for add, drop in product([None, *range(6)], repeat=2):
        assert total((plan | {add}) - {drop, None}) >= total(plan) - 1e-6
    assert saving == pytest.approx([abs(connections(plan ^ {f}) - connections(plan)) for f in range(6)])


def test_an_offer_is_planned_only_if_its_clients_would_pay_more_for_it_one_by_one():
    for clients, is_planned in ((1.9, False), (2.1, True)):
        assert plan_for([[0]], [[3]], [clients], [[10]], 5)[0].item() == is_planned


def test_a_service_goes_where_its_clients_get_their_other_service():
    costs, upkeep = [[4, 5]], [[1, 1], [math.inf, 1]]
    spot = [[50, 50], [math.inf, 50]]
    assert plan_for([[0]], costs, [10], upkeep, spot)[0][0].tolist() == [True, False]
    assert plan_for([[0, 1]], costs, [10], upkeep, spot)[0].tolist() == [[False, True], [False, True]]


def test_clients_who_reach_nothing_sway_nothing():
    plan, saving = plan_for([[0]], [[math.inf, math.inf]], [100], [[1, 1]], 5)
    assert (plan.tolist(), saving.tolist()) == ([[False, False]], [[0, 0]])
