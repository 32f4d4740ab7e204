"""What Kafka has said about this process's quotas.

A broker that finds a client over its quota names a throttle time, and ignores that connection for so long. It
answers a fetch with no records meanwhile. So silence during a throttle is no sign of a failure.
"""

import logging
import math
import time

from leasestream.stream.kafka.access import BROKER_TIMEOUT

log = logging.getLogger(__name__)

_WARNING_INTERVAL = 60.0


class Throttle:
    """The throttling of reads, or of writes. Shared by all clients, as the quota is."""

    def __init__(self, direction: str, quota: str) -> None:
        self.direction = direction
        self.quota = quota
        self._until = self._warned_at = self._passed_at = -math.inf

    def note(self, seconds: float) -> None:
        """Records a throttle time that a broker has just named."""
        if seconds > 0:
            now = time.monotonic()
            self._until = max(self._until, now + seconds)
            if now > self._warned_at + _WARNING_INTERVAL:
                self._warned_at = now
                log.warning("Kafka throttles this client", extra={"quota": self.quota, "seconds": seconds})

    @property
    def is_active(self) -> bool:
        """Whether a throttle is on, or ended too recently for a broker to have answered since."""
        return time.monotonic() < self._until + BROKER_TIMEOUT

    def seconds_left(self) -> float:
        return max(0.0, self._until - time.monotonic())

    def note_progress(self) -> None:
        self._passed_at = time.monotonic()

    def seconds_without_progress(self) -> float:
        return time.monotonic() - self._passed_at

    def __str__(self) -> str:
        return f"Kafka throttles this client's {self.direction} (quota {self.quota})"
