"""With the right credentials every command works, and prints none of them."""

import json

import pytest

from tests.security.secured import SECRET
from tests.services.programs import LEASESTREAM, page, run
from tests.services.sample import EXAMPLES, Sample

WAYS_IN = {
    "PLAIN, Redis password in the URL": lambda s: s.sasl("PLAIN", tls=False) | s.redis_by_url(),
    "SCRAM-SHA-256 over TLS": lambda s: s.sasl("SCRAM-SHA-256") | s.redis_over_tls(),
    "client certificate": lambda s: s.client_certificate() | s.redis_over_tls(),
}


@pytest.mark.parametrize("way", WAYS_IN)
def test_the_worker_answers_arrivals(secured, way):
    sample = Sample(WAYS_IN[way](secured))
    with sample.worker() as worker:
        _, done = sample.book(secured.kafka.address, 5)
        served = "".join(page(sample.url + path) for path in ("/", "/regions", "/metrics", "/readyz"))
        assert worker.stop() == 0

        assert done.count("confirm booking") == 5
        assert SECRET not in worker.output + served


def test_every_command_works_with_scram_sha_512_and_tls(secured, tmp_path):
    sample = Sample(secured.everything())
    log, dearer = tmp_path / "log.jsonl", tmp_path / "dearer.yaml"
    arrival = {"id": "b-1", "time": "2025-03-03", "services": ["ward"], "lat": 48, "lon": -2}
    log.write_text("".join(json.dumps(arrival | {"region": name}) + "\n" for name in ("bretagne", "nowhere")))
    dearer.write_text((EXAMPLES / "catalog.yaml").read_text().replace("day: 420", "day: 430"))

    def says(expected, *arguments):
        output = run([*LEASESTREAM, *arguments], sample.settings)
        assert expected in output
        assert SECRET not in output

    sample.settings["LEASESTREAM_CLOCK"] = "event"
    with sample.worker() as worker:
        says("sent 2 messages", "send", log)
        worker.wait_until(lambda: page(f"{sample.url}/regions/bretagne"))
        worker.wait_until(lambda: "unknown_region" in page(f"{sample.url}/metrics"))
        says("b-1", "tail", "--no-follow")
        says("2025-03-03", "status")
        says('"b-1"', "export")
        says("sent again", "dead-letters", "--resend")
        says("bretagne: 3 facilities", "change-catalog", "--catalog", dearer)
        says("bretagne: policy robust", "change-policy", "--policy", "robust")
        says("exported", "export-state", "--out", tmp_path / "state.json")
        assert SECRET not in worker.output
