"""The real code of the format 1 release hands over to one that decides and words things differently."""

from collections.abc import Iterable

import orjson
import pytest

from leasestream.analysis.admission import AdmittedLog
from leasestream.analysis.audit.walk import audit
from leasestream.files.logs.messages import parse_event
from leasestream.model.errors import StateError
from tests.faults.feeder import Feeder
from tests.stream.checker import NO_DAMAGE
from tests.stream.rig import Rig, Worker
from tests.upgrade.releases import FORMAT_1, source_of

ADOPTING = "Redis is behind: adopting the earlier release's decisions"


def earlier(rig: Rig, *options: str) -> Worker:
    return rig.start_worker(*options, source=source_of(FORMAT_1))


def later(rig: Rig, *options: str) -> Worker:
    return rig.start_worker(*options, through=("tests.faults.launcher", str(rig.folder / "trap"), "later"))


def decided_by(worker: Worker, rig: Rig, messages: Iterable[bytes]) -> Worker:
    rig.send(messages)
    rig.wait_until(worker.is_ready, "the worker")
    rig.wait_for_catch_up()
    return worker


def assert_intact(rig: Rig, log: list[bytes]) -> None:
    """Across both releases: every rule of the contract, and stored figures that equal the published ones."""
    published = rig.published()
    verdict = audit(AdmittedLog(rig.catalog, map(parse_event, log), pytest.fail), published)
    assert verdict.fault is None
    decisions = list(map(orjson.loads, published))
    assert {it.get("release") for it in decisions if it["type"] == "lease"} == {None, "later"}
    summaries = rig.group().store.summaries(rig.group().config)
    assert sum(summary.bill.total for summary in summaries) == verdict.bill.total
    assert sum(summary.seq for summary in summaries) == len(decisions)
    stored = {f"{summary.region}:{lease['number']}" for summary in summaries for lease in summary.leases}
    assert stored == {it["id"] for it in decisions if it["type"] == "lease"}
    assert not rig.records(rig.topics.dead_letters)


def assert_a_user_can_check_it(rig: Rig) -> None:
    """With the commands that docs/worker.md gives."""
    events, catalog, decisions = (rig.folder / name for name in ("in.jsonl", "first.json", "out.jsonl"))
    rig.run("export", "--out", events, "--catalog-out", catalog)
    decisions.write_bytes(rig.run("tail", "--no-follow", "--json").stdout_bytes)
    verdict = orjson.loads(rig.run("audit", events, decisions, "--catalog", catalog, "--json").stdout)
    regions = orjson.loads(rig.run("status", "--json").stdout)["regions"]
    assert verdict["ok"]
    assert verdict["bill"]["total"] == pytest.approx(sum(region["bill"]["total"] for region in regions))


@pytest.mark.parametrize("ending", ["SIGTERM", "kill -9", "Redis lost"])
def test_a_later_release_takes_over_and_then_outlives_redis_and_the_log(
    rig: Rig, log: list[bytes], ending: str
) -> None:
    old = decided_by(earlier(rig), rig, log[:500])
    behind = rig.copy_of_redis()
    decided_by(old, rig, log[500:1000])
    if ending == "SIGTERM":
        assert old.terminate() == 0
        rig.expire()
        assert len(orjson.loads(rig.run("status", "--json").stdout)["regions"]) == len(rig.catalog.regions)
        with pytest.raises(StateError, match="finish the upgrade first"):
            rig.run("change-policy", "--seed=1")
    else:
        old.kill()
        rig.restore_redis(behind if ending == "kill -9" else {})

    new = decided_by(later(rig), rig, log[980:1500])  # The first twenty are repeats.
    assert bool(new.logged(ADOPTING)) == (ending != "SIGTERM")
    new.kill()
    rig.expire()
    rig.redis.flushall()
    decided_by(later(rig), rig, log[1500:])
    assert_intact(rig, log)


def test_a_policy_that_has_not_changed_goes_on_exactly_as_a_replay(rig: Rig, log: list[bytes]) -> None:
    decided_by(earlier(rig, "--policy=robust"), rig, log[:1000]).kill()
    rig.redis.flushall()
    decided_by(rig.start_worker("--policy=robust"), rig, log[1000:])
    assert rig.damage_so_far(log, policy="robust") == NO_DAMAGE


def test_a_rolling_upgrade_under_traffic_after_which_the_earlier_release_stops_harmlessly(
    rig: Rig, log: list[bytes]
) -> None:
    first, second = earlier(rig), earlier(rig)
    rig.wait_until(lambda: first.logged("claimed") and second.logged("claimed"), "both to own a partition")
    feeder = Feeder(rig, log, garbage=False)
    feeder.start()
    try:
        feeder.allow(0.3)
        rig.wait_until(lambda: rig.progress() > 600, "decisions")
        first.should_run = second.should_run = False  # Either stops if it is dealt a partition of format 2.
        new = later(rig)
        rig.wait_until(lambda: new.logged("claimed"), "the later release to claim beside them")
        first.kill()
        assert second.terminate() in (0, 1)
        rig.wait_until(lambda: all(it.format == 2 for it in rig.checkpoints().values()), "the whole upgrade")
    finally:
        feeder.finish()
    rig.wait_for_catch_up()
    assert new.terminate() == 0

    def stored() -> object:
        return sorted(rig.published()), rig.run("export-state").stdout

    before, redis_before = stored(), rig.copy_of_redis()
    for loss in (lambda: None, rig.delete_checkpoints, rig.redis.flushall):
        loss()
        old = earlier(rig)
        assert old.exit_status() == 1
        assert "written by a newer leasestream" in old.log
        assert stored() == before
    rig.restore_redis(redis_before)
    assert_intact(rig, rig.exported())
    assert_a_user_can_check_it(rig)


def test_a_takeover_that_cannot_succeed_changes_nothing_so_the_earlier_release_can_mend_it(
    rig: Rig, log: list[bytes]
) -> None:
    decided_by(earlier(rig), rig, log[:1000]).kill()
    rig.expired = rig.published()
    rig.trim(rig.topics.output)
    rig.redis.flushall()
    refused = later(rig)
    assert refused.exit_status() == 1
    assert "run that release until it is ready" in refused.log

    assert decided_by(earlier(rig), rig, []).terminate() == 0
    decided_by(later(rig), rig, log[1000:])
    assert_intact(rig, log)


@pytest.mark.parametrize("output", ["whole", "expired"])
def test_with_expired_offsets_and_an_old_redis_only_a_whole_output_shows_where_to_go_on(
    rig: Rig, log: list[bytes], output: str
) -> None:
    old = decided_by(earlier(rig), rig, log[:500])
    behind = rig.copy_of_redis()
    assert decided_by(old, rig, log[500:1000]).terminate() == 0
    rig.delete_checkpoints()
    rig.restore_redis(behind)
    if output == "whole":
        decided_by(later(rig), rig, log[1000:])
        assert_intact(rig, log)
    else:
        rig.trim(rig.topics.output)
        refused = later(rig)
        assert refused.exit_status() == 1
        assert "it cannot be known what group" in refused.log
        assert not rig.published()
