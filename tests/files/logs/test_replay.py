"""A replay gathers decisions for speed, and loses none by it."""

import gzip

import pytest

from leasestream.engine.dispatcher import Dispatcher
from leasestream.files.logs.log import Log
from leasestream.files.logs.replay import Replay
from leasestream.model.errors import LeasestreamError
from tests.worlds import arrival, catalog_of, offer


def test_what_was_read_before_a_file_breaks_off_is_answered(tmp_path):
    lines = "".join(arrival(n).model_dump_json(exclude_none=True) + "\n" for n in range(1000))
    (path := tmp_path / "events.jsonl.gz").write_bytes(gzip.compress(lines.encode())[:-4])
    records = []
    with Log(path) as log:
        runs = Replay(log, Dispatcher(catalog_of({"a": {"ward": offer(day=10)}}))).decisions()
        with pytest.raises(LeasestreamError, match=r"events\.jsonl\.gz"):
            records += (record for run in runs for record in run)
    assert sum(record["type"] == "connection" for record in records) == log.rows == 1000
