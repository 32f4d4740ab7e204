"""The two ways to run a server: a local process, or a container.

A server keeps its settings and data in one folder, which a container mounts at the same path, and its
ports have the same numbers inside and out. So a server is set up, stopped and started alike in both.
"""

import functools
import os
import shutil
import signal
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import docker
from docker.errors import DockerException


class ServiceError(Exception):
    """A server is missing or did not start. Tests that need it fail."""


def program(name: str) -> str:
    path = shutil.which(name)
    if path is None:
        raise ServiceError(f"{name} is not installed: run `make tools`")
    return path


class Machine(NamedTuple):
    """A network address, and the words before a command that make it run there. See network.py."""

    address: str
    enter: tuple[str, ...] = ()


LOOPBACK = Machine("127.0.0.1")


class Process:
    """Runs a command on this machine."""

    def __init__(self, folder: Path, machine: Machine = LOOPBACK) -> None:
        self.bind_address = machine.address
        self._enter = machine.enter
        self._log = folder / "server.log"
        self._process: subprocess.Popen[bytes] | None = None

    def start(self, command: Sequence[str]) -> None:
        with self._log.open("ab") as log:
            self._process = subprocess.Popen(
                [*self._enter, program(command[0]), *command[1:]],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def send(self, number: signal.Signals) -> None:
        if self._process is not None:
            self._process.send_signal(number)

    def output(self) -> str:
        return self._log.read_text(errors="replace")

    def remove(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()


class Container:
    """Runs a command in an image, through testcontainers, with its ports published on loopback."""

    bind_address = "0.0.0.0"

    def __init__(self, folder: Path, image: str, ports: Sequence[int]) -> None:
        self._folder, self._image, self._ports = folder, image, ports
        self._container = None

    def start(self, command: Sequence[str]) -> None:
        from testcontainers.core.container import DockerContainer

        self.remove()
        container = DockerContainer(self._image)
        container.with_kwargs(entrypoint=list(command), user=f"{os.getuid()}:{os.getgid()}")
        container.with_volume_mapping(str(self._folder), str(self._folder), "rw")
        # with_bind_ports() cannot name an address, and would publish on every interface.
        container.ports = {f"{port}/tcp": ("127.0.0.1", port) for port in self._ports}
        self._container = container.start()

    def running(self) -> bool:
        if self._container is None:
            return False
        inspected = self._container.get_wrapped_container()
        inspected.reload()
        return inspected.status in ("created", "running")

    def send(self, number: signal.Signals) -> None:
        if self.running():
            self._container.get_wrapped_container().kill(number.name)

    def output(self) -> str:
        return b"".join(self._container.get_logs()).decode(errors="replace")

    def remove(self) -> None:
        if self._container is not None:
            self._container.stop()
            self._container = None


def choose_host(folder: Path, image: str, ports: Sequence[int]) -> Process | Container:
    """A container if Docker can supply `image`, else a process. $TEST_SERVICES can insist on either."""
    wanted = os.environ.get("TEST_SERVICES") or "auto"
    if wanted not in ("auto", "local", "docker"):
        raise ServiceError(f"TEST_SERVICES must be auto, local or docker, not {wanted!r}")
    if wanted != "local" and _docker_supplies(image):
        return Container(folder, image, ports)
    if wanted == "docker":
        raise ServiceError(f"TEST_SERVICES is docker, but Docker cannot supply {image}")
    return Process(folder)


@functools.cache
def _docker_supplies(image: str) -> bool:
    try:
        images = docker.from_env().images
        return bool(images.list(image) or images.pull(image))
    except DockerException:
        return False
