"""The two ways in which work on Kafka and Redis is cut short."""

from leasestream.model.errors import LeasestreamError


class ServiceError(LeasestreamError):
    """Kafka or Redis cannot be used, or has lost something that is needed. Only a person can mend it."""


class ClaimLost(Exception):
    """What an owner holds in memory may no longer be the truth. It must claim its partition again."""
