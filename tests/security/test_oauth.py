"""SASL OAUTHBEARER on the real broker: tokens are fetched, renewed, refused, and never printed."""

import pytest

from leasestream.stream.kafka.access import BROKER_TIMEOUT
from tests.security.issuer import issuing, token
from tests.security.secured import KAFKA_PASSWORD, SCOPE, SECRET, USER, WRONG_PASSWORD
from tests.services.programs import LEASESTREAM, run
from tests.services.sample import Sample


def client(secured, issuer, password=KAFKA_PASSWORD, scope=SCOPE):
    return secured.oauth(oauth_token_url=issuer.url, oauth_scope=scope, username=USER, password=password)


def test_the_worker_goes_on_answering_after_its_first_tokens_have_expired(secured):
    # A token is used until half its life is over. The rest must outlast the slowest connection allowed.
    with issuing(lifetime=2 * BROKER_TIMEOUT + 2) as issuer:
        sample = Sample(client(secured, issuer))
        sample.settings["LEASESTREAM_KAFKA_OPTION"] = "client.id=mine sasl.oauthbearer.extensions=cluster=a"
        with sample.worker() as worker:
            issued = len(issuer.issued)
            worker.wait_until(lambda: len(issuer.issued) >= issued + 2)
            assert sample.book(secured.kafka.address, 5)[1].count("confirm booking") == 5
            assert worker.stop() == 0
            assert not any(secret in worker.output for secret in (SECRET, *issuer.issued))


def test_a_token_from_a_file(secured, tmp_path):
    (file := tmp_path / "token").write_text(token(SCOPE, 3600) + "\n")
    sample = Sample(secured.oauth(oauth_token_file=str(file)))
    with sample.worker():
        sample.book(secured.kafka.address, 2)
        assert "connect" in run([*LEASESTREAM, "tail", "--no-follow", "--json"], sample.settings)

    file.write_text(token(SCOPE, -5))
    assert "has expired" in run([*LEASESTREAM, "status"], sample.settings, status=1)


@pytest.mark.parametrize(
    ("flaw", "advice"),
    [({"password": WRONG_PASSWORD}, "gave no token"), ({"scope": "other"}, "check the token")],
)
def test_a_refusal_by_the_issuer_or_the_broker_is_named(secured, flaw, advice):
    with issuing() as issuer:
        output = run([*LEASESTREAM, "worker"], Sample(client(secured, issuer, **flaw)).settings, status=1)
    assert advice in output
    assert not any(secret in output for secret in (SECRET, "Traceback", *issuer.issued))
