"""The table of ids against plain dicts."""

import random
import tracemalloc

import pytest

from leasestream.engine.seen_ids import WINDOW_DAYS, SeenIds


@pytest.mark.parametrize("seed", range(6))
def test_it_remembers_just_the_window_through_growth_saves_and_restores(seed):
    pick, day = random.Random(seed), 700_000
    seen, known, stored = SeenIds(day), {}, {}
    for _ in range(12):
        for _ in range(pick.choice([0, 1, 64, 128, 900])):
            name, on_day = f"é{pick.randrange(4000)}", day + pick.choice([0, 0, 0, 1, 2, 3])
            since, content = known.get(name, (0, None))
            until = since + WINDOW_DAYS - 1
            assert seen.find(name, on_day) == ((content, until) if on_day <= until else None)
            if day - since >= WINDOW_DAYS:
                known[name] = day, pick.choice([0, 2**64 - 1, pick.getrandbits(64)])
                seen.add(name, known[name][1])
        if pick.random() < 0.6:
            stored = {name: value for name, value in (stored | seen.table.changes()).items() if value}
            assert sorted(stored.values()) == sorted(seen.table.rows.values())
            if pick.random() < 0.5:
                seen = SeenIds(day)
                seen.table.restore(stored)
                seen.open_day(day)
        seen.open_day(day := day + 1)


@pytest.mark.parametrize("length", [4, 200])
def test_an_id_takes_under_40_bytes_whatever_its_length(length):
    tracemalloc.start()
    try:
        seen, most = SeenIds(1), 0.0
        for count in range(1, 12_000):
            seen.add(f"{count:0{length}}", count)
            if count > 4000:
                most = max(most, tracemalloc.get_traced_memory()[0] / count)
    finally:
        tracemalloc.stop()
    assert 24 < most < 38
