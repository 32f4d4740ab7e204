"""A bug costs one event: the state is as it was, and the others are decided as if it had never come."""

import orjson
import pytest
from click.testing import CliRunner

from leasestream import Engine, EventError, LeasestreamError
from leasestream.cli.main import cli
from leasestream.engine import supervisor
from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.state.fields import apply_changes
from leasestream.model.catalog import Catalog
from tests.faulty import UNLUCKY_COST, break_default_policy
from tests.worlds import arrival, beds, cancel, catalog_of, change, offer, region_of, stay, switch, tick

UNLUCKY = {"costs": {"a": UNLUCKY_COST}}
WITH_STAYS = catalog_of({"a": {"ward": beds(3, fee=2, day=10, week=40)}}, stays=True)
PLAIN = catalog_of({"a": {"ward": offer(2, day=10, week=40)}})


@pytest.fixture(autouse=True)
def faulty(monkeypatch):
    break_default_policy(monkeypatch.setattr)


def run(catalog, events, flush_every):
    """The decisions, the events that failed, and the state that the saves add up to."""
    dispatcher, steps, saved = Dispatcher(catalog), [], {}
    for number, event in enumerate(events, 1):
        while not dispatcher.queue(event):
            pass
        if number % flush_every == 0 or number == len(events):
            steps += dispatcher.flush()
        if number % (3 * flush_every) == 0 or number == len(events):
            apply_changes(saved, dispatcher.changes())
    decisions = [decision for step in steps for decision in step.decisions]
    return decisions, [step.event for step in steps if step.failure], saved


@pytest.mark.parametrize("catalog", [PLAIN, WITH_STAYS])
@pytest.mark.parametrize("flush_every", [1, 7, 1000])
@pytest.mark.parametrize("journals", [8, 8192])
def test_the_others_are_decided_as_if_it_had_never_come(catalog, flush_every, journals, monkeypatch):
    monkeypatch.setattr(supervisor, "_ALL_JOURNALS", journals)
    events = [stay(n, n // 12 + n % 3, 2, n // 12) if n % 5 else cancel(n - 2, n // 12) for n in range(90)]
    # The region's first event, two in one batch, a day's first, and one whose id is then free.
    failing = {at: arrival(f"x{at}", at // 12, **UNLUCKY) for at in (0, 17, 18, 36)}
    failing[51] = arrival(51, 4, **UNLUCKY)
    mixed = [it for at, event in enumerate(events) for it in (failing.get(at), event) if it]
    decisions, _, state = run(catalog, events, 1)
    assert run(catalog, mixed, flush_every) == (decisions, list(failing.values()), state)


@pytest.mark.parametrize("event", [arrival(2, **UNLUCKY), arrival(2, 5, **UNLUCKY), tick(13), arrival(2, 99)])
def test_feed_raises_an_event_error_and_has_changed_nothing(event):
    engine = Engine(WITH_STAYS)
    engine.feed(stay(1, 3, 20))
    before = engine.save()
    with pytest.raises(
        EventError, match=r"ZeroDivisionError at faulty.py:\d+ .* policy 'adaptive'"
    ) as raised:
        engine.feed(event)
    assert (raised.value.reason, engine.save()) == ("internal_error", before)
    assert engine.feed(arrival(3))[-1].type == "connection"


def test_a_region_that_cannot_close_its_day_goes_on_after_a_change_of_policy():
    catalog = Catalog(regions=dict.fromkeys("qr", PLAIN.regions["r"]))
    engine, stuck = Engine(catalog), arrival(2, 13)
    for event in (arrival(1, 12), arrival(1, 0, region="q")):
        engine.feed(event)
    before = engine.save()
    for attempt in (lambda: engine.feed(stuck), engine.close):
        with pytest.raises(EventError, match="on purpose"):
            attempt()
        assert engine.save() == before
    engine.feed(switch("breakeven"))
    assert [it.type for it in engine.feed(stuck)][-1] == "connection"


def test_a_region_whose_first_event_fails_does_not_open(monkeypatch):
    monkeypatch.setattr("leasestream.policies.adaptive.guard.Adaptive.open_day", lambda *_: 1 / 0)
    engine = Engine(PLAIN)
    before = engine.save()
    for event in (
        arrival(1),
        change(0, region_of({"a": {"ward": offer(day=1)}})).model_copy(update={"region": "new"}),
    ):
        with pytest.raises(EventError, match="ZeroDivisionError"):
            engine.feed(event)
    assert engine.save() == before


def test_replay_reports_the_row_and_goes_on(tmp_path):
    def replay(events, *options):
        (tmp_path / "log.jsonl").write_text("".join(it.model_dump_json() + "\n" for it in events))
        (tmp_path / "catalog.json").write_text(PLAIN.model_dump_json())
        arguments = ["replay", tmp_path / "log.jsonl", "--catalog", tmp_path / "catalog.json", *options]
        return CliRunner().invoke(cli, list(map(str, arguments)))

    good, bad = [arrival(number) for number in range(4)], arrival("x", **UNLUCKY)
    result = replay([*good[:2], bad, *good[2:]], "--dead-letters", tmp_path / "letters.jsonl")
    assert result.stdout == replay(good).stdout
    assert "line 3: a bug in leasestream raised ZeroDivisionError" in result.stderr
    assert "4 served, 0 rejected, 0 repeated, 1 unreadable" in result.stderr
    assert isinstance(result.exception, LeasestreamError | SystemExit)
    assert orjson.loads((tmp_path / "letters.jsonl").read_bytes())["id"] == "x"

    unclosed = replay([arrival(1, 12)])
    assert '"type":"connection"' in unclosed.stdout
    assert "closing the last day in region 'r'" in str(unclosed.exception)
