"""The files in deploy/ and the compose file name settings, routes and metrics. The worker must have them."""

import re

import click
import kubernetes_validate
import pytest
import yaml

from leasestream.cli.worker import command as worker_command
from tests.services.programs import page
from tests.services.sample import ROOT

DEPLOY = ROOT / "deploy"
COMPOSE = ROOT / "docker-compose.yml"
MANIFESTS = sorted((DEPLOY / "kubernetes").glob("*.yaml"))
RESOURCES = [resource for file in MANIFESTS for resource in yaml.safe_load_all(file.read_text())]
POD = next(resource for resource in RESOURCES if resource["kind"] == "Deployment")["spec"]["template"]["spec"]


@pytest.mark.parametrize("resource", RESOURCES, ids=lambda resource: resource["kind"])
def test_kubernetes_would_accept_the_manifests(resource):
    assert kubernetes_validate.validate(resource, "1.34", strict=True) == "1.34"


def test_a_pod_has_no_privileges():
    assert POD["securityContext"]["runAsNonRoot"]
    for container in POD["initContainers"] + POD["containers"]:
        assert container["securityContext"]["readOnlyRootFilesystem"]
        assert container["securityContext"]["capabilities"] == {"drop": ["ALL"]}


def test_compose_publishes_ports_on_loopback_only():
    services = yaml.safe_load(COMPOSE.read_text())["services"].values()
    assert {port.split(":")[0] for service in services for port in service.get("ports", [])} == {"127.0.0.1"}


@pytest.mark.parametrize("file", [COMPOSE, DEPLOY / "Dockerfile", DEPLOY / "kubernetes" / "settings.yaml"])
def test_the_worker_reads_every_setting_that_is_given(file, monkeypatch):
    context = click.Context(worker_command)
    given = set(re.findall(r"(LEASESTREAM_\w+)[:=] ?[^-]", file.read_text())) - {"LEASESTREAM_CACHE_DIR"}
    for name in given:
        monkeypatch.setenv(name, name)

    assert given
    assert given <= {option.resolve_envvar_value(context) for option in worker_command.params}


def test_the_worker_has_the_probed_routes_and_the_metrics_that_alerts_watch(sample, kafka):
    (worker,) = POD["containers"]
    probes = [worker[f"{kind}Probe"]["httpGet"]["path"] for kind in ("startup", "liveness", "readiness")]
    watched = set(re.findall(r"leasestream_\w+", (DEPLOY / "alerts.yaml").read_text()))

    with sample.worker():
        sample.book(kafka.address, 5)
        assert all(page(sample.url + path) is not None for path in probes)
        exposed = set(re.findall(r"leasestream_\w+", page(f"{sample.url}/metrics")))
    assert watched - exposed == set()
