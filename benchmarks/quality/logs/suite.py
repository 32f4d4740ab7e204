"""The list of logs, each named GROUP/LOG, and the cache in which they are built."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.environments import cached_path
from benchmarks.quality.logs import flights, hotel, made_up, rain
from benchmarks.quality.logs.log import Log
from benchmarks.quality.logs.tables import REQUIREMENTS

SEEDS = (1, 2, 3)

#: For each log, the function that writes it into a folder.
BUILDERS: dict[str, Callable[[Path], None]] = {
    "real/rain": rain.wet_days,
    "real/cancelled": partial(flights.at_hubs, is_client=flights.is_cancelled),
    "real/cancelled-dormancy": partial(flights.at_hubs, is_client=flights.is_cancelled, dormancy=True),
    "real/diverted": partial(flights.at_hubs, is_client=flights.is_diverted),
    "real/diverted-dormancy": partial(flights.at_hubs, is_client=flights.is_diverted, dormancy=True),
    "real/delayed": flights.at_lounges,
    "real/hotel-online": partial(hotel.bookings, online=True),
    "real/hotel-other": partial(hotel.bookings, online=False, cancelled_share=0.2),
    **{f"simulated/epidemic-{seed}": partial(made_up.epidemic, seed=seed, stays=False) for seed in SEEDS},
    **{f"simulated/beds-{seed}": partial(made_up.epidemic, seed=seed, stays=True) for seed in SEEDS},
    "adversarial/staircase": made_up.staircase,
}


def logs_folder() -> Path:
    """The cache's folder for the logs. A change to any file that builds them gives another."""
    return cached_path("quality-logs", REQUIREMENTS, *sorted(Path(__file__).parent.glob("*.py")))


def build(name: str) -> Log:
    """Returns one of the suite's logs, having built it if the cache lacks it.

    A simulated log is built anew each time, or the cache would hide a change in the simulator.
    """
    folder = logs_folder() / name
    log = Log.in_folder(folder)
    if name.startswith("simulated/") or not (log.catalog.exists() and log.events.exists()):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            BUILDERS[name](Path(scratch))
            for file in list(Path(scratch).iterdir()):
                file.replace(folder / file.name)
    return Log.in_folder(folder)


def further_logs(folder: Path) -> dict[str, Path]:
    """Each subfolder by the name of its log, whose group is the folder's own name."""
    subfolders = sorted(path for path in folder.iterdir() if path.is_dir() and not path.name.startswith("."))
    return {f"{folder.resolve().name}/{path.name}": path for path in subfolders}
