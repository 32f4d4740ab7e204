"""The files in deploy/ and the compose file name settings, routes and metrics. The worker must have them."""

import os
import re
import subprocess

import click
import kubernetes_validate
import pytest
import yaml

from leasestream.cli.worker import command as worker_command
from tests.services.programs import page
from tests.services.sample import ROOT
from tests.services.server import free_port

DEPLOY = ROOT / "deploy"
COMPOSE = ROOT / "docker-compose.yml"
MANIFESTS = sorted((DEPLOY / "kubernetes").glob("*.yaml"))
RESOURCES = [resource for file in MANIFESTS for resource in yaml.safe_load_all(file.read_text())]
BY_KIND = {resource["kind"]: resource for resource in RESOURCES}
TEMPLATE = BY_KIND["Deployment"]["spec"]["template"]
POD = TEMPLATE["spec"]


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


def test_compose_starts_the_worker_with_the_kernels_of_its_present_image(tmp_path):
    worker = yaml.safe_load(COMPOSE.read_text())["services"]["worker"]
    in_image, program = tmp_path / "image", tmp_path / "leasestream"
    (in_image / "kernels-new").mkdir(parents=True)
    program.write_text('#!/bin/sh\necho "$@" $(ls "$LEASESTREAM_CACHE_DIR")')
    program.chmod(0o755)
    words = [word.replace("$$", "$") for word in worker["entrypoint"] + worker["command"]]
    command = [word.replace("/var/cache/leasestream", str(in_image)) for word in words]
    variables = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "LEASESTREAM_CACHE_DIR": str(tmp_path / "copy")}

    assert subprocess.check_output(command, env=variables, text=True) == "worker kernels-new\n"
    assert os.path.dirname(worker["environment"]["LEASESTREAM_CACHE_DIR"]) in worker["tmpfs"]
    assert all(volume.endswith(":ro") for volume in worker["volumes"])


def test_prometheus_is_sent_to_the_port_that_needs_no_token_and_the_service_is_not():
    port = TEMPLATE["metadata"]["annotations"]["prometheus.io/port"]
    assert BY_KIND["ConfigMap"]["data"]["LEASESTREAM_METRICS_HTTP"].endswith(f":{port}")
    assert {"name": "metrics", "containerPort": int(port)} in POD["containers"][0]["ports"]
    assert [it["targetPort"] for it in BY_KIND["Service"]["spec"]["ports"]] == ["http"]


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
    scraped = f"127.0.0.1:{free_port()}"
    sample.settings |= {"LEASESTREAM_HTTP_TOKEN": "secret", "LEASESTREAM_METRICS_HTTP": scraped}

    with sample.worker():
        sample.book(kafka.address, 5)
        assert all(page(sample.url + path) is not None for path in probes)
        exposed = set(re.findall(r"leasestream_\w+", page(f"http://{scraped}/metrics")))
        assert (page(f"{sample.url}/metrics"), page(f"http://{scraped}/regions")) == (None, None)
    assert not [name for name in exposed if "spend" in name or "refunds" in name]
    assert watched - exposed == set()
