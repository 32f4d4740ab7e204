"""The errors a user can mend. Each message says where, what and how."""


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
