"""Runs a number of worlds from a seed."""

from collections import Counter

from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.stateful.machine import World

_RULES_A_WORLD = 60


def run_worlds(count, first_seed, policy=None, shrinks=True):
    """Raises the first failure, with the world that shows it. Returns how many there were of each thing."""
    tally = Counter()

    class Counted(World):
        def teardown(self):
            super().teardown()
            if self.twins:
                tally.update(worlds=1, events=len(self.sent))
                tally.update([*self.refused, *(f"{it['type']} sent" for it in self.sent)])
                tally.update(
                    it["reason"] if it["type"] == "rejection" else it["type"] for it in self.twins.decisions
                )

    Counted.policy = policy
    options = settings(
        max_examples=count,
        stateful_step_count=_RULES_A_WORLD,
        deadline=None,
        database=None,
        phases=[Phase.generate, *[Phase.shrink] * shrinks],
        suppress_health_check=list(HealthCheck),
        report_multiple_bugs=False,
    )
    run_state_machine_as_test(seed(first_seed)(Counted), settings=options)
    return tally
