"""Versions that are written in two places must agree, and constraints.txt must cover what is installed."""

import tomllib
from importlib import metadata

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.services import jars, redis
from tests.services.sample import ROOT


def for_this_system(lines):
    return [it for it in map(Requirement, lines) if not it.marker or it.marker.evaluate()]


def pins(lines):
    return {canonicalize_name(pin.name): str(pin.specifier) for pin in for_this_system(lines)}


PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
DIRECT = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["dev"]]
LOCKED = pins(line for line in (ROOT / "constraints.txt").read_text().splitlines() if line[0] != "#")


def test_constraints_follow_pyproject():
    for wanted in for_this_system(DIRECT):
        locked = LOCKED[canonicalize_name(wanted.name)]
        assert locked.removeprefix("==") in wanted.specifier, "run `make lock`"


def test_only_the_libraries_whose_private_names_are_used_are_pinned():
    ranges = pins(PROJECT["dependencies"])
    assert {name for name, versions in ranges.items() if ">=" not in versions} == {
        "aiokafka",
        "faust-streaming",
    }


def test_constraints_leave_no_indirect_dependency_loose():
    needed = [
        line
        for name in pins(DIRECT)
        if LOCKED[name] == f"=={metadata.version(name)}"
        for line in metadata.requires(name) or []
        if Requirement(line).marker is None
    ]
    assert pins(needed).keys() - LOCKED.keys() == set(), "run `make lock`"


def test_compose_and_the_test_servers_run_the_same_versions():
    compose = (ROOT / "docker-compose.yml").read_text()
    assert f"${{KAFKA_IMAGE:-apache/kafka:{jars.USUAL_VERSION}}}" in compose
    assert f"${{REDIS_IMAGE:-{redis.IMAGE}}}" in compose
