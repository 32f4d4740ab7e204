"""The map's dots stay few, and count every client."""

import random

import pytest

from leasestream.report.client_grid import ClientGrid


@pytest.mark.parametrize("most", [1, 200])
def test_clients_from_all_over_the_world_fit_in_few_dots(most):
    grid, draw = ClientGrid(most), random.Random(0)
    for _ in range(5_000):
        grid.add(draw.uniform(-90, 90), draw.uniform(-180, 180))
    assert len(grid.dots()) <= max(most, 4)
    assert sum(count for _, _, count in grid.dots()) == 5_000


def test_a_few_clients_keep_their_places():
    grid = ClientGrid(200)
    grid.add(48.1234, -1.6789)
    assert grid.dots() == [pytest.approx((48.1234, -1.6789, 1), abs=1e-3)]
