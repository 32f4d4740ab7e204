"""The private names that stream/kafka/ relies on. After a failure, read it against the new versions."""

import inspect
from importlib.metadata import version

import pytest
from aiokafka import AIOKafkaClient, AIOKafkaConsumer
from aiokafka.consumer import fetcher
from aiokafka.protocol.fetch import FetchRequest

from leasestream.stream.kafka import faust_app


def test_faust_and_aiokafka_are_the_versions_that_were_read() -> None:
    assert (version("faust-streaming"), version("aiokafka")) == ("0.15.3", "0.14.0")


@pytest.mark.parametrize(
    ("ours", "overridden"),
    [
        (faust_app._FetchingThread, "_create_consumer on_partitions_revoked on_partitions_assigned crash"),
        (faust_app._BatchConsumer, "_new_consumer_thread verify_event_path"),
        (faust_app.WorkerApp, "on_init_dependencies on_rebalance_return on_first_start on_started on_stop"),
    ],
)
def test_each_override_still_overrides_something_of_the_same_shape(ours: type, overridden: str) -> None:
    for name in overridden.split():
        mine, theirs = vars(ours)[name], getattr(ours.__base__, name)
        assert list(inspect.signature(mine).parameters) == list(inspect.signature(theirs).parameters)
        assert inspect.iscoroutinefunction(mine) == inspect.iscoroutinefunction(theirs)


def test_faust_still_builds_its_consumer_and_listener_where_they_are_looked_for() -> None:
    thread = faust_app._FetchingThread.__base__
    assert "self._create_consumer(" in inspect.getsource(thread.on_start)
    assert "self._rebalance_listener =" in inspect.getsource(thread.__post_init__)
    assert "return self._consumer" in inspect.getsource(thread._ensure_consumer)


def test_aiokafka_still_parses_a_fetch_through_the_two_names_that_are_replaced() -> None:
    source = inspect.getsource(fetcher.Fetcher._proc_fetch_request)
    assert "records = MemoryRecords(part_data[-1])" in source
    assert "partition_records = PartitionRecords(" in source
    assert "self._contains_abort_marker(next_batch)" in inspect.getsource(fetcher)


def test_aiokafka_still_sends_its_requests_through_the_names_that_are_replaced() -> None:
    assert "self._client = AIOKafkaClient(" in inspect.getsource(AIOKafkaConsumer.__init__)
    assert "self._client.send(node_id, request)" in inspect.getsource(fetcher.Fetcher._proc_fetch_request)
    assert "self._max_bytes" in inspect.getsource(FetchRequest.build)
    assert "MetadataRequest(list(topics) if topics else None)" in inspect.getsource(AIOKafkaClient)
