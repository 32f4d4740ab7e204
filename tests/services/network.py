"""Machines that can be cut off from each other: network namespaces, joined by a router.

The calling process is the router, so it reaches every machine whatever is cut. A cut is a routing rule that
drops packets and tells nobody. All addresses are in the loopback range, and no route leads outside.
"""

import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path

from tests.services.hosts import LOOPBACK, Machine, ServiceError, program

#: Lets the rest of the loopback range be routed like any other address.
_ROUTE_LOOPBACK = ("link set lo up", "address del 127.0.0.1/8 dev lo", "address add 127.0.0.1/32 dev lo")


def run_in_namespaces() -> None:
    """Starts this program again with a network and process ids of its own, unless it has them.

    That needs no root. When the program ends, however it does, the kernel ends all that it started.
    """
    if os.getpid() == 1 and os.environ.get("IN_TEST_NAMESPACES"):
        return
    options = ["--user", "--map-root-user", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]
    unshare = [program("unshare"), *options]
    if (trial := subprocess.run([*unshare, "true"], capture_output=True, text=True)).returncode:
        raise ServiceError(f"this user may not make namespaces; run it as root ({trial.stderr.strip()})")
    variables = {"IN_TEST_NAMESPACES": "1", "PATH": f"{os.environ['PATH']}:/usr/sbin:/sbin"}
    os.execve(unshare[0], [*unshare, sys.executable, *sys.orig_argv[1:]], os.environ | variables)


class Network:
    """Only for a program that has called `run_in_namespaces`, and it lasts as long as that does."""

    def __init__(self) -> None:
        if os.getpid() != 1:
            raise ServiceError("a Network would change this machine's own; call run_in_namespaces first")
        #: A process in each namespace, which keeps it in being.
        self._holders: list[subprocess.Popen[bytes]] = []
        _prepare(LOOPBACK)
        Path("/proc/sys/net/ipv4/ip_forward").write_text("1")

    def add_machine(self) -> Machine:
        number = len(self._holders) + 1
        router, address, link = f"127.1.{number}.1", f"127.1.{number}.2", f"machine{number}"
        holder = subprocess.Popen(
            [program("unshare"), "--net", "sh", "-c", "echo; exec sleep infinity"], stdout=subprocess.PIPE
        )
        holder.stdout.readline()
        self._holders.append(holder)
        machine = Machine(address, (program("nsenter"), f"--target={holder.pid}", "--net"))
        _ip(
            LOOPBACK,
            f"link add {link} type veth peer name eth0 netns {holder.pid}",
            f"address add {router}/24 dev {link} scope global",
            f"link set {link} up",
        )
        _prepare(machine)
        _ip(
            machine,
            f"address add {address}/24 dev eth0 scope global",
            "link set eth0 up",
            f"route add default via {router}",
        )
        return machine

    @contextmanager
    def cut(self, these: Iterable[Machine], those: Iterable[Machine]) -> Iterator[None]:
        """Nothing passes between the two sides, in either direction."""
        rules = [
            f"from {source.address} to {target.address} blackhole"
            for pair in product(these, those)
            for source, target in (pair, pair[::-1])
        ]
        _ip(LOOPBACK, *(f"rule add {rule}" for rule in rules))
        try:
            yield
        finally:
            _ip(LOOPBACK, *(f"rule del {rule}" for rule in rules))


def _prepare(machine: Machine) -> None:
    subprocess.run(
        [*machine.enter, "sh", "-c", "echo 1 > /proc/sys/net/ipv4/conf/all/route_localnet"], check=True
    )
    _ip(machine, *_ROUTE_LOOPBACK)


def _ip(machine: Machine, *commands: str) -> None:
    subprocess.run(
        [*machine.enter, program("ip"), "-batch", "-"], input="\n".join(commands), text=True, check=True
    )
