"""HiGHS in a process of its own. It seldom looks at the clock, so a deadline is kept by ending it."""

import multiprocessing
import signal
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]

_SECONDS_BETWEEN_REPORTS = 0.5


class Milp(NamedTuple):
    """A program: minimise `cost` x over 0 <= x <= `most`, with `low` <= Ax <= `high`. A is by column."""

    cost: Floats
    most: Floats
    whole: Indices
    low: Floats
    high: Floats
    starts: Indices
    rows: Indices
    values: Floats
    #: The first few variables of a known solution.
    hint: Floats
    #: The search may stop once its bound is within this share of its solution.
    gap: float


class SolverUpdate(NamedTuple):
    bound: float
    solution: Floats | None = None


class Highs:
    """The solver's process, started when first needed and kept for the next problem. `close` it after."""

    def __init__(self) -> None:
        self._running: tuple[BaseProcess, Connection] | None = None

    def search(self, milp: Milp, deadline: float) -> Iterator[SolverUpdate]:
        """Yields better bounds and solutions until the problem is solved or the monotonic `deadline`."""
        if self._running is None:
            context = multiprocessing.get_context("spawn")
            ours, theirs = context.Pipe()
            process = context.Process(target=_serve, args=(theirs,), daemon=True)
            process.start()
            theirs.close()
            self._running = process, ours
        pipe = self._running[1]
        try:
            pipe.send((milp, deadline - time.monotonic()))
            while (left := deadline - time.monotonic()) > 0 and pipe.poll(left):
                if (update := pipe.recv()) is None:
                    return
                yield update
        except (EOFError, ConnectionError):
            pass  # The system ended it, for want of memory say. What it found so far stands.
        self.close()

    def close(self) -> None:
        if self._running is not None:
            process, pipe = self._running
            process.kill()
            process.join()
            pipe.close()
            self._running = None


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        while True:
            _solve(pipe, *pipe.recv())
            pipe.send(None)
    except (EOFError, ConnectionError):
        return


def _solve(pipe: Connection, milp: Milp, seconds: float) -> None:
    import highspy

    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    options = {"output_flag": False, "threads": 1, "time_limit": max(seconds, 0.0), "mip_abs_gap": 0.0}
    for name, value in (options | {"mip_rel_gap": milp.gap}).items():
        highs.setOptionValue(name, value)
    highs.passModel(
        *(len(milp.cost), len(milp.low), len(milp.values)),
        *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0),
        *(milp.cost, np.zeros(len(milp.cost)), milp.most, milp.low, milp.high),
        *(milp.starts, milp.rows, milp.values, milp.whole),
    )
    highs.setSolution(len(milp.hint), np.arange(len(milp.hint), dtype=np.int32), milp.hint)
    reported = time.monotonic()

    def report_bound(event: Any) -> None:
        nonlocal reported
        if time.monotonic() - reported > _SECONDS_BETWEEN_REPORTS:
            reported = time.monotonic()
            pipe.send(SolverUpdate(event.data_out.mip_dual_bound))

    highs.cbMipInterrupt += report_bound
    highs.cbMipImprovingSolution += lambda event: pipe.send(
        SolverUpdate(0.0, np.array(event.data_out.mip_solution))
    )
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        info = highs.getInfo()
        bound = info.mip_dual_bound if milp.whole.any() else info.objective_function_value
        pipe.send(SolverUpdate(bound, np.array(highs.getSolution().col_value)))
