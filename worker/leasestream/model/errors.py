"""The errors a user can mend. Each message says where, what and how."""

import traceback
from pathlib import Path

INTERNAL_ERROR = "internal_error"


class LeasestreamError(Exception):
    """A problem in the data or a service. A command that meets one exits with `exit_status`."""

    exit_status = 1


class UsageError(LeasestreamError):
    """Options or arguments that cannot work."""

    exit_status = 2


class CatalogError(UsageError):
    """A catalog that cannot be read or breaks a rule."""


class StateError(LeasestreamError):
    """Stored state that is damaged, too new, or at odds with the settings."""


class EventError(LeasestreamError):
    """An event that is refused and has changed nothing: a dead letter.

    `reason` is a stable code for programs, and `field` names the part at fault when there is one.
    """

    def __init__(self, reason: str, message: str, field: str | None = None) -> None:
        super().__init__(reason, message, field)
        self.reason = reason
        self.message = message
        self.field = field

    def __str__(self) -> str:
        return self.message


def internal_error(task: str, cause: Exception) -> EventError:
    """The refusal of an event that met a bug. `task` says what was being done with it."""
    frames = traceback.extract_tb(cause.__traceback__)
    where = f" at {Path(frames[-1].filename).name}:{frames[-1].lineno}" if frames else ""
    error = EventError(
        INTERNAL_ERROR,
        f"a bug in leasestream raised {type(cause).__name__}{where} ({str(cause)[:200]}) while {task}. "
        "Nothing has changed; report it, and send the event again after a change of policy or an upgrade",
    )
    error.__cause__ = cause
    return error
