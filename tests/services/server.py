"""What Kafka and Redis have in common: a folder, a host, and a life that tests can interrupt."""

import random
import shutil
import signal
import socket
import tempfile
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from tests.services.hosts import LOOPBACK, Machine, Process, ServiceError, choose_host

TIMEOUT_SECONDS = 180

# Below the range that the system gives to outgoing connections, so none takes a stopped server's port.
_unused_ports = random.SystemRandom().sample(range(15_000, 32_000), 17_000)


def free_port() -> int:
    """A loopback port that nothing listens on, and that this process has not handed out before."""
    while True:
        port = _unused_ports.pop()
        if port_is_free(port):
            return port


def port_is_free(port: int) -> bool:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        return False
    return True


class Server(ABC):
    """Use it in a `with` block, which starts it and at the end removes it with its data.

    In between, stop(), kill() and start() keep its ports and data. Files that its settings name, such
    as certificates, belong in `folder`: that is all of this machine that a container sees.
    """

    def __init__(
        self, image: str, ports: Sequence[int], *, local: bool = False, machine: Machine = LOOPBACK
    ) -> None:
        for port in ports:
            if not port_is_free(port):
                raise ServiceError(f"{type(self).__name__} cannot have port {port}: it is in use")
        self.folder = Path(tempfile.mkdtemp(prefix=f"leasestream-{type(self).__name__.lower()}-")).resolve()
        self.machine = machine
        self.host = Process(self.folder, machine) if local else choose_host(self.folder, image, ports)

    @abstractmethod
    def _prepare(self) -> list[str]:
        """Write the server's files, and return the command that runs it."""

    @abstractmethod
    def _answers(self) -> bool:
        """Whether a client could use it now."""

    def start(self) -> None:
        """Start it, unless it is running, and wait until it answers."""
        if not self.host.running():
            self.host.start(self._prepare())
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while not self._answers():
            if not self.host.running() or time.monotonic() > deadline:
                raise self._failure("did not start")
            time.sleep(0.05)

    def stop(self) -> None:
        """Shut it down in good order."""
        self.host.send(signal.SIGTERM)
        self._await_exit()

    def kill(self) -> None:
        """End it at once, as a crash would."""
        self.host.send(signal.SIGKILL)
        self._await_exit()

    @contextmanager
    def frozen(self) -> Iterator[None]:
        """It keeps its connections and takes new ones, and answers nothing."""
        self.host.send(signal.SIGSTOP)
        try:
            yield
        finally:
            self.host.send(signal.SIGCONT)

    def close(self) -> None:
        self.host.remove()
        shutil.rmtree(self.folder, ignore_errors=True)

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _await_exit(self) -> None:
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while self.host.running():
            if time.monotonic() > deadline:
                raise self._failure("did not exit")
            time.sleep(0.02)

    def _failure(self, what: str) -> ServiceError:
        return ServiceError(f"{type(self).__name__} {what}. Its last output:\n{self.host.output()[-4000:]}")
