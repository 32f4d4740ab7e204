"""A progress bar for a log that is being read."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from leasestream.files.logs.log import Log


@contextmanager
def progress_bar(log: Log, wanted: bool = True) -> Iterator[None]:
    """Draws a bar on standard error, if that is a terminal. It polls the log, so rows cost nothing."""
    if not (wanted and sys.stderr.isatty()):
        yield
        return

    from rich.console import Console, RenderableType
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    class LogProgress(Progress):
        def get_renderables(self) -> Iterable[RenderableType]:
            share = log.share_done()
            for task in self.task_ids:
                self.update(task, total=None if share is None else 1, completed=share or 0, rows=log.rows)
            return super().get_renderables()

    bar = LogProgress(
        TextColumn("{task.fields[rows]:,} rows"),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        console=Console(stderr=True),
        refresh_per_second=4,
        transient=True,
        redirect_stdout=False,
    )
    bar.add_task("", total=None, rows=0)
    plain_report = log.report
    log.report = lambda line: bar.console.out(line, highlight=False)
    try:
        with bar:
            yield
    finally:
        log.report = plain_report
