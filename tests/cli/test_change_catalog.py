"""A catalog changes only through the log, so restarts, rebuilds and replays all stay exact."""

import orjson
import pytest

from leasestream.analysis.simulate import Epidemic
from leasestream.model.catalog import Catalog
from leasestream.model.errors import UsageError
from tests.stream.checker import NO_DAMAGE, compare
from tests.stream.fixtures import log, rig
from tests.stream.rig import Rig

__all__ = ["log", "rig"]


def test_a_new_file_is_refused_until_its_changes_are_in_the_log(rig: Rig, log: list[bytes]) -> None:
    rig.send(log[:1000])
    worker = rig.start_worker()
    rig.wait_for_catch_up()
    assert worker.terminate() == 0

    regions = rig.catalog.model_dump()["regions"]
    dearer, retired = list(regions)[:2]
    del regions[retired]
    for facility in regions[dearer]["facilities"].values():
        for offer in facility["services"].values():
            offer["dormant_fee"] = 0.125
    [regions["huge"]] = Epidemic(facilities=5000).catalog().regions.values()
    rig.catalog_file = rig.write_catalog(Catalog.model_validate({"regions": regions}))
    refused = rig.start_worker()
    assert refused.exit_status() == 1
    assert "leasestream change-catalog" in refused.log

    stranger = rig.write_catalog(Catalog(regions={"elsewhere": rig.catalog.regions[retired]}))
    refused = rig.start_worker(f"--catalog={stranger}")
    assert refused.exit_status() == 1
    assert "its own --group" in refused.log
    assert "change-catalog" not in refused.log

    change = ("change-catalog", "--catalog", rig.catalog_file)
    with pytest.raises(UsageError, match="'huge' has no open day yet"):
        rig.run(*change)
    change += ("--time", orjson.loads(log[1000])["time"])
    planned = rig.run(*change, "--dry-run").stdout
    assert [line.partition(", from")[0] for line in planned.splitlines()] == [
        f"{dearer}: 5 facilities",
        "huge: 5,000 facilities",
        f"{retired}: retired",
    ]
    sent = rig.run(*change)
    assert sent.stdout == planned
    assert f"warning: the file leaves out {retired!r}, so this retires 1 region" in sent.stderr
    assert "nothing differs" in rig.run(*change).stderr

    # The first catalog now exists only in Kafka, and the changes have not been read yet.
    rig.redis.flushall()
    rig.start_worker()
    rig.send(log[1000:])
    rig.wait_for_catch_up()
    assert "nothing differs" in rig.run(*change).stderr
    events, first = rig.folder / "events.jsonl", rig.folder / "first.json"
    rig.run("export", "--out", events, "--catalog-out", first)
    replayed = rig.run("replay", events, "--catalog", first, "--keep-open").stdout_bytes.splitlines()
    published = [message.value() for message in rig.read(rig.topics.output)]
    assert compare(replayed, published) == NO_DAMAGE
    decisions = [each for each in map(orjson.loads, published) if each["day"] > change[-1]]
    assert "lease" not in {each["type"] for each in decisions if each["region"] == retired}
    fees = {each["cost"] for each in decisions if (each["region"], each["type"]) == (dearer, "dormant_fee")}
    assert fees == {0.125}
