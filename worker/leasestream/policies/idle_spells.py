"""How the baselines declare dormancies: an offer is taken to stay idle for as long again as it has been."""

from typing import Self

import numpy as np

from leasestream.inventory.market import Ints, OfferId
from leasestream.policies.base import NO_DORMANCY, OneByOne, Purchase, Setting, State


class DormantWhenIdle(OneByOne):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        #: For each offer, the closed days since its last lease ran. Counted only where there are dormancies.
        self._idle_days: Ints = np.zeros(self.market.fee.shape, np.int64)

    def close_day(self) -> list[Purchase]:
        if self.market.has_dormancy:
            self._idle_days += 1
            self._idle_days[self.inventory.calendar.leased[0] > 0] = 0
        return super().close_day()

    def choose_dormancy(self, offer: OfferId) -> int:
        """The longest that would have paid over the idle days so far, and can still pay over those ahead."""
        market, idle = self.market, self._idle_days.item(offer)
        fee, recall_fee = market.fee.item(offer), market.recall_fee.item(offer)
        for t in reversed(range(len(market.lengths))):
            days, price = market.lengths.item(t), market.dormancy_price.item(*offer, t)
            has_paid = days <= idle and price + recall_fee * (days > 1) <= fee * idle
            if has_paid and price < fee * self.inventory.days_unwanted(offer, days):
                return t
        return NO_DORMANCY

    def state(self) -> State:
        return super().state().plus({"idle_days": self._idle_days} if self.market.has_dormancy else {})

    def inherit(self, old: Self) -> None:
        super().inherit(old)
        if self.market.has_dormancy:  # Else they are not stored, and must not count later.
            self.market.carry(old.market, old._idle_days, self._idle_days)
