"""Runs commands as a user would: in a folder of their own, with none of this shell's settings."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from tests.services.server import TIMEOUT_SECONDS

LEASESTREAM = (sys.executable, "-m", "leasestream")
#: The timeout of a command that downloads and installs every dependency.
INSTALL_SECONDS = 1800


Command = Sequence[str | Path]


class Program:
    def __init__(self, command: Command, settings: Mapping[str, str], folder: Path) -> None:
        inherited = {
            name: value
            for name, value in os.environ.items()
            if name == "LEASESTREAM_CACHE_DIR" or not name.startswith(("LEASESTREAM_", "PYTHONPATH"))
        }
        self._log = folder / "output"
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                command,
                cwd=folder,
                env=inherited | settings,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    @property
    def output(self) -> str:
        """Standard output and standard error, so far."""
        return self._log.read_text(errors="replace")

    def stop(self) -> int:
        self.process.terminate()
        return self.process.wait(TIMEOUT_SECONDS)

    def wait_until(self, condition: Callable[[], object]) -> None:
        """Fails at once if the program ends first."""
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while True:
            ended = self.process.poll() is not None
            if condition():
                return
            if ended or time.monotonic() > deadline:
                raise AssertionError(f"waited in vain; exit status {self.process.returncode}")
            time.sleep(0.1)


@contextlib.contextmanager
def running(command: Command, settings: Mapping[str, str] | None = None) -> Iterator[Program]:
    """`settings` are environment variables. An error in the block gets the program's output as a note."""
    with tempfile.TemporaryDirectory() as folder:
        program = Program(command, settings or {}, Path(folder))
        try:
            yield program
        except Exception as error:
            error.add_note(f"Last output of {' '.join(map(str, command))}:\n{program.output[-4000:]}")
            raise
        finally:
            program.process.kill()
            program.process.wait()


def run(
    command: Command,
    settings: Mapping[str, str] | None = None,
    *,
    status: int = 0,
    timeout: int = TIMEOUT_SECONDS,
) -> str:
    """The output of a command that must exit with `status`."""
    with running(command, settings) as program:
        if program.process.wait(timeout) != status:
            raise AssertionError(f"exit status {program.process.returncode}, not {status}")
        return program.output


def page(url: str) -> str | None:
    """What a local server answers with status 200, else None."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(url, timeout=10) as response:
            return response.read().decode()
    except OSError:
        return None
