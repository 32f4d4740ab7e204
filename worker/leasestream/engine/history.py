"""Learning from past bookings, without buying anything for them.

The past is decided as usual, and all of that is then thrown away but for what each policy has learned about
demand. A region still opens on the day of its first real event, with no lease, no id and no bill.
"""

from leasestream.engine.dispatcher import FLUSH_STEPS, Dispatcher
from leasestream.engine.steps import decisions_or_stop
from leasestream.model.catalog import Catalog
from leasestream.model.events import Event


class History:
    def __init__(self, catalog: Catalog, policy: str, seed: int) -> None:
        self.dry_run = Dispatcher(catalog, policy, seed)

    def add(self, event: Event) -> None:
        """Learns from an event, unless it is a change of any kind. Raises EventError for a dead letter."""
        if event.type in ("arrival", "cancellation", "tick"):
            while not self.dry_run.queue(event):
                self._flush()
            if len(self.dry_run.steps) >= FLUSH_STEPS:
                self._flush()

    def _flush(self) -> None:
        decisions_or_stop(self.dry_run.flush())

    def dispatcher(self) -> Dispatcher:
        """A dispatcher that has decided nothing, and knows the past."""
        past = self.dry_run
        self._flush()
        present = Dispatcher(past.catalog, past.policy, past.seed)
        for name, region in past.regions.items():
            present.prepare(name, region.policy)
        return present
