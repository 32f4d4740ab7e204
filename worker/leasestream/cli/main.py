"""The `leasestream` command. A subcommand's module is imported only when it runs."""

import importlib
import logging
import sys

import click

from leasestream.cli.standard_streams import guard_standard_streams
from leasestream.model.errors import LeasestreamError

#: Each lives in the module of its name, as `command`.
COMMANDS = (
    "demo",
    "init",
    "check",
    "simulate",
    "replay",
    "trace",
    "learn",
    "audit",
    "optimum",
    "compare",
    "report",
    "compile",
    "worker",
    "send",
    "tail",
    "status",
    "export",
    "dead-letters",
    "change-catalog",
    "change-policy",
    "export-state",
    "import-state",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(
            f"{__package__}.{cmd_name.replace('-', '_')}"
        ).command
        # Or click would cut each summary off at the end of its line.
        command.short_help = (command.help or "").partition("\n\n")[0]
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(package_name="leasestream")
def cli() -> None:
    """Decide which services to lease, where and for how long, as clients arrive."""


def main() -> None:
    if logging.lastResort:  # It prints warnings on standard error, unless a command sets up a log.
        logging.lastResort.setFormatter(logging.Formatter("note: %(message)s"))
    guard_standard_streams()
    try:
        try:
            cli(prog_name="leasestream")
        finally:
            sys.stdout.flush()
    except LeasestreamError as error:
        click.echo(f"error: {error}", err=True)
        sys.exit(error.exit_status)
