"""Booking over HTTP, on two workers that share the regions."""

import base64
import json
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from functools import partial
from operator import add
from types import SimpleNamespace
from urllib.parse import quote, urlsplit

import orjson
import pytest
from jsonschema import Draft202012Validator

from leasestream.model import limits
from leasestream.model.catalog import Catalog
from leasestream.stream.state import answers as answers_module
from tests.services.sample import ROOT
from tests.stream.checker import NO_DAMAGE
from tests.stream.rig import Rig
from tests.worlds import beds, region_of

TOKEN = "s3cret"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
ODD = 'Île {a/b}: 100% "x"'
REGIONS = ["north", "south", "east", "west", "hills", ODD]
API = json.loads((ROOT / "schemas/openapi.json").read_text())
LOOK_UP = "/bookings/{region}/{id}"


@pytest.fixture(scope="module")
def rig(kafka, redis_server, tmp_path_factory):
    region = region_of({"a": {"ward": beds(2, 1, day=10)}}, stays=True)
    catalog = Catalog(regions=dict.fromkeys(REGIONS, region))
    with Rig(kafka, redis_server, tmp_path_factory.mktemp("http"), catalog) as made:
        workers = [made.start_worker(f"--http-token={TOKEN}") for _ in range(2)]
        made.wait_until(lambda: all(it.is_ready() and it.logged("claimed") for it in workers), "both")
        yield made


def booking(name, day=10, region="north", **more):
    """For two nights, on days that no other test uses."""
    start = str(date(2025, 3, 1) + timedelta(day))
    arrival = {"id": name, "region": region, "time": "2025-03-01T09:00:00Z", "services": ["ward"]}
    return arrival | {"costs": {"a": 3}, "start": start, "days": 2} | more


def cancellation(name, region="north"):
    return {"id": name, "region": region, "time": "2025-03-01T10:00:00Z"}


def ask(worker, path, body=None, route=None, **headers):
    """Every response is held against the OpenAPI document."""
    data = body if body is None or isinstance(body, bytes) else orjson.dumps(body)
    status, text = worker.request(path, data, BEARER | headers)
    described = API["paths"][route or path]["get" if body is None else "post"]["responses"][str(status)]
    schema = described["content"]["application/json"]["schema"] | {"components": API["components"]}
    Draft202012Validator(schema).validate(answer := json.loads(text))
    return status, answer


def look_up(worker, name, region="north"):
    return ask(worker, f"/bookings/{quote(region, safe='')}/{quote(name, safe='')}", route=LOOK_UP)


def published(rig, name):
    return [it for it in rig.records(rig.topics.output) if it.get("client") == name]


def test_any_worker_answers_for_any_region_with_the_published_decision(rig):
    for number, worker in enumerate(rig.workers):
        name = f"{ODD}{number}"
        answers = [ask(worker, "/bookings", booking(name, region=region)) for region in REGIONS]
        assert {(status, it["type"]) for status, it in answers} == {(200, "connection")}
        assert [look_up(worker, name, region.upper()) for region in REGIONS] == answers
        assert all(it in published(rig, name) for _, it in answers)
    status, full = ask(rig.workers[0], "/bookings", booking("third"))
    assert (status, full["type"], full["reason"]) == (200, "rejection", "full")


def test_retries_get_one_answer_even_at_once_or_after_redis_is_lost(rig):
    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(lambda it: ask(it, "/bookings", booking("again", 20)), rig.workers * 3))
    assert answers == [(200, *published(rig, "again"))] * 6
    rig.redis.flushall()
    assert ask(rig.workers[1], "/bookings", booking("again", 20), Prefer="wait=60") == answers[0]


def test_a_booking_that_came_by_kafka_is_known(rig):
    rig.send([orjson.dumps(booking("by kafka", 30))])
    rig.wait_for_catch_up()
    expected = 200, *published(rig, "by kafka")
    assert look_up(rig.workers[0], "by kafka") == expected
    assert ask(rig.workers[1], "/bookings", booking("by kafka", 30)) == expected
    assert look_up(rig.workers[0], "nobody")[0] == 404


def test_each_event_of_an_id_gets_its_own_answer_again(rig):
    one, other = rig.workers
    late = {"time": "2025-03-01T10:00:00Z"}
    sent = [("/bookings", booking(" pad ", 50, services=["wart"])), ("/bookings", booking(" pad ", 50))]
    sent += [("/cancellations", cancellation(" pad ")), ("/bookings", booking(" pad ", 55, **late))]
    answers = [ask(one, *it) for it in sent]
    assert [it["type"] for _, it in answers] == ["rejection", "connection", "booking_cancelled", "connection"]
    assert [ask(other, *it) for it in reversed(sent)] == answers[::-1]
    assert look_up(other, " pad ") == look_up(one, "pad") == answers[-1]


def test_the_index_keeps_an_answer_while_its_id_is_remembered_and_no_longer(rig, monkeypatch):
    def at(day):
        return {"region": "hills", "time": f"{date(2025, 3, 1) + timedelta(day)}T09:00:00Z"}

    for name in ("far 1", "far 2", "far 3"):
        _, full = ask(rig.workers[0], "/bookings", booking(name, 90, "hills"))
    assert full["reason"] == "full"
    index = rig.group().store.answers(rig.broker, rig.topics.output)
    for day, seconds, expected in (
        (0, 200 * 86_400, full),
        (80, 202 * 86_400, full),
        (99, 204 * 86_400, None),
    ):
        ask(rig.workers[0], "/cancellations", {"id": f"day {day}"} | at(day))
        monkeypatch.setattr(
            answers_module,
            "time",
            SimpleNamespace(time=partial(add, time.time(), seconds), monotonic=time.monotonic),
        )
        assert index.history("hills", "far 3").answer == expected


@pytest.mark.parametrize("policy", ["volatile-lru", "one key"])
def test_answers_outlive_eviction(rig, policy):
    first = ask(rig.workers[0], "/bookings", booking(policy, 60 + len(policy)))
    assert look_up(rig.workers[0], policy) == first
    if policy == "one key":
        rig.redis.delete(*rig.redis.keys(f"*{rig.name}*answer-expiry"))
    else:
        limit = rig.redis.info("memory")["used_memory"] + 2**20
        rig.redis.config_set("maxmemory-policy", policy, "maxmemory", limit)
        try:
            for number in range(400):
                rig.redis.set(f"a neighbour's {number}", bytes(20_000), ex=60)
            assert rig.redis.info("stats")["evicted_keys"] > 0
        finally:
            rig.redis.config_set("maxmemory-policy", "noeviction", "maxmemory", 0)
    assert look_up(rig.workers[1], policy) == first
    assert ask(rig.workers[1], "/bookings", booking(policy, 60 + len(policy))) == first


@pytest.mark.parametrize("encoding", ["gzip", "deflate"])
def test_a_body_that_is_not_packed_as_it_says_is_refused(rig, encoding):
    status, problem = ask(rig.workers[0], "/bookings", booking("packed"), **{"Content-Encoding": encoding})
    assert (status, "Content-Encoding" in problem["message"]) == (422, True)


def test_cancelling_twice_gives_one_answer_and_frees_the_id(rig):
    one, other = rig.workers
    _, first = ask(one, "/bookings", booking("regret", 40))
    status, cancelled = ask(one, "/cancellations", cancellation("regret"))
    assert (status, cancelled["days"], cancelled["cost"]) == (200, 2, -3)
    assert ask(other, "/cancellations", cancellation("regret") | {"type": "cancellation"}) == (200, cancelled)
    _, found = look_up(other, "regret")
    assert (found.pop("later")[0], found) == (cancelled, first)

    anew = ask(one, "/bookings", booking("regret", 45, time="2025-03-01T11:00:00Z"))
    assert anew[1]["start"] != first["start"]
    assert look_up(other, "regret") == anew
    assert ask(one, "/cancellations", cancellation("stranger"))[1]["days"] == 0


@pytest.mark.parametrize(
    ("body", "status", "reason", "field"),
    [
        (booking("x", region="nort"), 422, "unknown_region", "region"),
        (booking("x", days=0), 422, "invalid_field", "days"),
        (booking("x", time="2999-01-01"), 422, "wrong_time", "time"),
        (
            {"type": "policy", "region": "north", "time": "2025-03-01", "policy": "paper"},
            422,
            "invalid_field",
            "type",
        ),
        (b"{", 422, "not_json", None),
        (b" " * (limits.MAX_REQUEST_BYTES + 1), 413, "too_large", None),
    ],
    ids=["region", "days", "time", "type", "json", "size"],
)
def test_a_refused_event_gets_its_reason(rig, body, status, reason, field):
    ask(rig.workers[0], "/bookings", booking("opens the region", 50))
    given, problem = ask(rig.workers[0], "/bookings", body)
    assert (given, problem["reason"], problem["field"]) == (status, reason, field)


def test_an_id_cannot_be_used_for_another_booking(rig):
    ask(rig.workers[0], "/bookings", booking("taken", 60))
    status, problem = ask(rig.workers[1], "/bookings", booking("taken", 65))
    assert (status, problem["reason"]) == (409, "id_reused")


def test_a_time_out_says_to_ask_again_which_gives_the_answer(rig):
    blocker = rig.producer(transactional_id="blocker")
    blocker.init_transactions()
    blocker.begin_transaction()
    with rig.sending(blocker) as produce:  # Nothing after an open transaction can be read.
        produce(b"{}", key="north")
    status, problem = ask(rig.workers[0], "/bookings", booking("slow", 70), Prefer="wait=1")
    assert (status, problem["reason"]) == (504, "timeout")
    assert "send the same request again" in problem["message"]
    blocker.abort_transaction()
    assert ask(rig.workers[1], "/bookings", booking("slow", 70)) == (200, *published(rig, "slow"))


def test_requests_beyond_the_limit_are_turned_back_while_the_probes_answer(rig):
    worker = rig.workers[0]
    address = urlsplit(worker.url)
    unfinished = f"POST /bookings HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {TOKEN}\r\nPrefer: wait=60\r\n"
    connections = [
        socket.create_connection((address.hostname, address.port))
        for _ in range(limits.MAX_REQUESTS_IN_FLIGHT)
    ]
    try:
        for connection in connections:
            connection.sendall(f"{unfinished}Content-Length: 2\r\n\r\n{{".encode())
        rig.wait_until(lambda: look_up(worker, "nobody")[0] == 429, "the limit")
        assert worker.get("/healthz")[0] == 200
    finally:
        for connection in connections:
            connection.close()
    rig.wait_until(lambda: look_up(worker, "nobody")[0] == 404, "room again")
    assert '"error"' not in worker.log


def test_all_that_shows_bookings_or_money_needs_the_token(rig):
    worker, body = rig.workers[0], orjson.dumps(booking("intruder", 80))
    password = {"Authorization": f"Basic {base64.b64encode(f'any:{TOKEN}'.encode()).decode()}"}
    for path in ("/", "/live.json", "/metrics", "/regions", "/bookings/north/nobody"):
        for wrong in ({}, {"Authorization": "Bearer s3cre"}, {"Authorization": "Basic é"}):
            assert worker.request(path, None, wrong)[0] == 401
        assert {worker.request(path, None, right)[0] for right in (BEARER, password)} in ({200}, {404})
    assert [worker.request("/bookings", body, wrong)[0] for wrong in ({}, password)] == [401, 401]
    assert [worker.get(path)[0] for path in ("/healthz", "/readyz")] == [200, 200]
    assert not published(rig, "intruder")
    assert TOKEN not in worker.log


def test_a_senders_headers_come_back_on_its_answer_or_dead_letter(rig):
    own = [("traceparent", b"00-ab-cd-01"), ("X-Correlation-ID", b"\xff\x00"), ("kafka_correlationId", None)]
    others = [("authorization", b"private"), ("correlation-too-long", b"x" * 5000)]
    with rig.sending() as produce:
        for partition in range(4):  # Three of the four are forwarded.
            for event in (booking(f"traced {partition}", 90 + 2 * partition), booking("lost", days=-1)):
                produce(orjson.dumps(event), partition=partition, headers=others + own)
        produce(orjson.dumps(cancellation("traced 0") | {"type": "cancellation"}), key="north", headers=own)
    ask(rig.workers[0], "/bookings", booking("traced by HTTP", 100), traceparent="00-ab-cd-01")
    rig.wait_for_catch_up()

    def headers_on(topic, text):
        found = (it.headers() or [] for it in rig.read(topic) if text in it.value())
        return [[header for header in it if not header[0].startswith("leasestream-")] for it in found]

    assert sorted(headers_on(rig.topics.output, b'"client":"traced'), key=len) == [own[:1]] + [own] * 5
    assert headers_on(rig.topics.dead_letters, b"lost") == [own] * 4


def test_the_output_is_still_a_replay_of_the_input(rig):
    ask(rig.workers[0], "/bookings", booking("last", 110))
    rig.wait_for_catch_up()
    assert rig.damage_so_far(rig.exported()) == NO_DAMAGE
