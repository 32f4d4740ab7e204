"""What `change-catalog` and `change-policy` print."""

from collections.abc import Sequence

import click

from leasestream.files.wording import counted, printable
from leasestream.model.events import CatalogChange, PolicyChange


def report_changes(changes: Sequence[CatalogChange | PolicyChange], dry_run: bool) -> None:
    for change in changes:
        click.echo(printable(f"{change.region}: {_in_words(change)}"))
    outcome = f"{counted(len(changes), 'change')} {'would be ' if dry_run else ''}sent"
    click.echo(outcome if changes else "nothing differs", err=True)


def _in_words(change: CatalogChange | PolicyChange) -> str:
    if change.type == "policy":
        return f"policy {change.policy}, seed {change.seed}"
    what = f"{len(change.catalog.facilities):,} facilities" if change.catalog.facilities else "retired"
    return f"{what}, from {change.time.isoformat(timespec='seconds')}"
