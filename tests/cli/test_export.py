"""`export` gives each event once, whether or not it has been forwarded yet."""

import pytest

from leasestream.model.errors import LeasestreamError
from tests.stream.checker import NO_DAMAGE
from tests.stream.fixtures import log, rig
from tests.stream.rig import Rig

__all__ = ["log", "rig"]


def test_an_export_with_a_backlog_foretells_the_output_and_a_trimmed_one_says_so(
    rig: Rig, log: list[bytes]
) -> None:
    def send_to_one_partition(messages: list[bytes]) -> None:
        with rig.sending() as produce:
            for message in messages:
                produce(message, partition=1)

    send_to_one_partition([b"junk", *log[:500]])
    worker = rig.start_worker()
    rig.wait_for_catch_up()
    assert worker.terminate() == 0
    send_to_one_partition(log[500:1000])
    result = rig.run("export")
    assert "exported 1,000 events and left out 1 unreadable" in result.stderr
    rig.start_worker()
    assert rig.damage(result.stdout_bytes.splitlines()) == NO_DAMAGE

    rig.trim(rig.topics.input)
    with pytest.raises(LeasestreamError, match="the export is incomplete"):
        rig.run("export")
