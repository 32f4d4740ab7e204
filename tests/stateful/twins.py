"""Two engines on one log: one takes it event by event, and the other in batches and through restores."""

import orjson

from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.state.document import StateDocument
from leasestream.engine.state.fields import apply_changes, difference
from leasestream.model.errors import INTERNAL_ERROR, EventError


def raise_any_bug(error):
    """The engine makes a dead letter of an event that meets a bug. Here that must not hide it."""
    if error.reason == INTERNAL_ERROR:
        raise error.__cause__


def _meant(regions):
    """The state without the order of its catalogs' keys, which a saved file sorts."""
    return {
        name: fields | {"catalog": orjson.loads(fields["catalog"]), "checksum": None}
        for name, fields in regions.items()
    }


class Twins:
    def __init__(self, catalog, policy, seed):
        self.steady, self._upset = (Dispatcher(catalog, policy, seed) for _ in range(2))
        #: What each has decided.
        self.decisions, self._upset_decisions = [], []
        #: The other's saves, added up as Redis would.
        self._stored = {}

    def feed(self, event):
        """The event's decisions. Raises EventError if both refuse it, having checked that nothing changed."""
        before, refusal, other_refusal = self.steady.fields(), None, None
        try:
            decisions = self.steady.feed(event)
        except EventError as error:
            raise_any_bug(refusal := error)
            assert self.steady.fields() == before
        try:
            while not self._upset.queue(event):
                self.restore(is_from_redis=True)
        except EventError as error:
            other_refusal = error
        assert str(other_refusal) == str(refusal)
        if refusal:
            raise refusal
        self.decisions += decisions
        return decisions

    def flush(self):
        for step in self._upset.flush():
            if step.failure:
                raise step.failure.__cause__
            self._upset_decisions += step.decisions

    def save(self):
        self.flush()
        apply_changes(self._stored, self._upset.changes())

    def restore(self, is_from_redis):
        self.save()
        upset = self._upset
        state = StateDocument(upset.catalog, upset.policy, upset.seed, self._stored)
        if not is_from_redis:
            state = StateDocument.decode(upset.document().encode())
        self._upset = Dispatcher.from_document(state)

    def finish(self):
        """Closes the last day, and checks that the two have come to the same end."""
        self.save()
        assert self._upset_decisions == self.decisions
        assert not (differing := difference(_meant(self._stored), _meant(self.steady.fields()))), differing
        try:
            last_days = list(self.steady.finish())
            assert list(self._upset.finish()) == last_days
        except EventError as error:
            raise_any_bug(error)
        return [orjson.dumps(decision) for decision in self.decisions + last_days]
