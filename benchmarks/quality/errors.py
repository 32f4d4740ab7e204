"""The errors that stop the work on one log."""


class LogError(Exception):
    """A log could not be built, decided, audited or bounded. The message says why."""


class AuditError(LogError):
    """A run's decisions break a rule, or do not add up to its bill."""
