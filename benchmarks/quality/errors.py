"""The error that stops the work on one log."""


class LogError(Exception):
    """A log could not be built, decided, audited or bounded. The message says why."""
