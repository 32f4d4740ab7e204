"""Makes the default policy fail on purpose, after it has changed its state."""

from datetime import date

from leasestream.policies.adaptive.guard import Adaptive

#: It fails on a client whose cheapest connection costs this much, and on closing this day.
UNLUCKY_COST, UNLUCKY_DAY = 13.0, date(2024, 3, 13)


def break_default_policy(patch=setattr):
    choose, close_day = Adaptive.choose, Adaptive.close_day

    def choose_or_fail(self, batch, first, end):
        choice = choose(self, batch, first, end)
        if (batch.costs[first : choice.end].min(axis=1) == UNLUCKY_COST).any():
            raise ZeroDivisionError("on purpose")
        return choice

    def close_or_fail(self):
        purchases = close_day(self)
        if self.inventory.day == UNLUCKY_DAY.toordinal():
            raise ZeroDivisionError("on purpose")
        return purchases

    patch(Adaptive, "choose", choose_or_fail)
    patch(Adaptive, "close_day", close_or_fail)
