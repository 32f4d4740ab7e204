"""`make containers`: the image, the compose file and the alert rules, really run.

It needs a Docker engine, Compose and promtool, so `make test` leaves it out.
"""

import json
import shutil
import subprocess
import sys
import time
import uuid

import docker
import pytest
import redis

from tests.services.programs import INSTALL_SECONDS, page, run
from tests.services.sample import EXAMPLES, ROOT
from tests.services.server import TIMEOUT_SECONDS, free_port

COMPOSE = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]
KERNEL_FILES = "cd $LEASESTREAM_CACHE_DIR && find . -name '*.nbc' -exec sha256sum {} + | sort"


class Stack:
    """The compose file under a name and on ports of its own."""

    def __init__(self):
        self.name = f"leasestream-{uuid.uuid4().hex[:8]}"
        self.image = f"{self.name}:test"
        self.ports = {name: str(free_port()) for name in ("KAFKA_PORT", "REDIS_PORT", "HTTP_PORT")}
        self.kafka = f"127.0.0.1:{self.ports['KAFKA_PORT']}"

    def compose(self, *arguments):
        command = [*COMPOSE, "--file", ROOT / "docker-compose.yml", "--project-name", self.name, *arguments]
        return run(command, self.ports | {"LEASESTREAM_IMAGE": self.image}, timeout=INSTALL_SECONDS)

    def container(self, service):
        labels = [f"com.docker.compose.project={self.name}", f"com.docker.compose.service={service}"]
        (container,) = docker.from_env().containers.list(all=True, filters={"label": labels})
        return container

    def await_worker(self):
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while self.container("worker").health != "healthy":
            assert time.monotonic() < deadline, self.compose("logs")
            time.sleep(0.5)

    def example(self, program, count):
        return run([sys.executable, EXAMPLES / program, "--kafka", self.kafka, "--count", str(count)])

    def page(self, path):
        return page(f"http://127.0.0.1:{self.ports['HTTP_PORT']}{path}")


@pytest.fixture(scope="module")
def stack():
    stack = Stack()
    try:
        stack.compose("up", "--detach")
        stack.await_worker()
        yield stack
    finally:
        stack.compose("--profile", "traffic", "down", "--volumes")
        subprocess.run(["docker", "rmi", stack.image], capture_output=True)


def test_the_worker_is_not_root_and_compiles_nothing(stack):
    worker = stack.container("worker")
    in_image = docker.from_env().containers.run(
        stack.image, entrypoint=["sh", "-c", KERNEL_FILES], remove=True
    )

    assert worker.exec_run("id -u").output.strip() == b"10001"
    assert in_image
    assert worker.exec_run(["sh", "-c", KERNEL_FILES]).output == in_image


def test_ports_are_published_on_loopback_only(stack):
    for service in ("kafka", "redis", "worker"):
        bindings = stack.container(service).ports.values()
        assert {at["HostIp"] for binding in bindings for at in binding or []} == {"127.0.0.1"}


def test_redis_is_append_only_and_evicts_nothing(stack):
    settings = redis.Redis("127.0.0.1", int(stack.ports["REDIS_PORT"])).config_get()
    assert (settings["appendonly"], settings["maxmemory-policy"]) == ("yes", "noeviction")


def test_bookings_are_answered_and_the_state_outlives_the_containers(stack):
    stack.example("producer.py", 6)
    assert stack.example("consumer.py", 6).count("confirm booking") == 6
    regions = json.loads(stack.page("/regions"))

    stack.compose("stop", "worker")
    assert stack.container("worker").attrs["State"]["ExitCode"] == 0
    stack.compose("down")
    stack.compose("up", "--detach")
    stack.await_worker()

    assert regions
    assert json.loads(stack.page("/regions")) == regions


def test_the_traffic_profile_keeps_the_worker_busy(stack):
    stack.compose("--profile", "traffic", "up", "--detach")
    assert stack.example("consumer.py", 10).count("confirm booking") == 10
    assert "bretagne" in stack.compose("exec", "-T", "worker", "leasestream", "status")


def test_the_alert_rules_fire_when_they_should():
    assert "SUCCESS" in run(["promtool", "check", "rules", ROOT / "deploy/alerts.yaml"])
    assert "SUCCESS" in run(["promtool", "test", "rules", ROOT / "tests/deploy/alert_cases.yaml"])
