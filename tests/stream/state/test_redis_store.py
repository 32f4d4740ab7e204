"""A change is laid only over the state that it was made from."""

from uuid import uuid4

import pytest
from redis import Redis as Client
from redis.crc import key_slot
from redis.exceptions import OutOfMemoryError

from leasestream import Arrival, Catalog
from leasestream.engine.dispatcher import Dispatcher
from leasestream.stream.errors import ClaimLost
from leasestream.stream.kafka.routing import home_partition
from leasestream.stream.state.redis_store import PartitionStore, SavedPartition, Store
from tests.services.redis import Redis
from tests.stream.records import GROUP_CONFIG, START

LATER = START.model_copy(update={"offset": 9})


@pytest.fixture
def client(redis_server: Redis) -> Client:
    made = Client.from_url(redis_server.url)
    made.flushall()
    return made


@pytest.fixture
def store(client: Client) -> Store:
    return Store(client, f"}}{{a:1}} *{uuid4()}")


@pytest.fixture
def owner(store: Store) -> PartitionStore:
    partition = store.partition(0)
    assert partition.claim() is None
    partition.save(START, {"{x}:\n é": {"a": b"1", "b": b"2"}, "other": {"a": b"3"}})
    return partition


def test_changes_add_up_under_one_hash_tag_whatever_the_names(
    client: Client, store: Store, owner: PartitionStore
) -> None:
    owner.save(LATER, {"{x}:\n é": {"a": None, "c": b"\xff"}})
    assert store.partition(0).claim() == SavedPartition(
        LATER, {"{x}:\n é": {"b": b"2", "c": b"\xff"}, "other": {"a": b"3"}}
    )
    slots = [key_slot(key) for key in client.scan_iter()]
    assert slots == [slots[0]] * 3


def test_a_save_may_have_more_fields_than_one_command_in_lua(store: Store, owner: PartitionStore) -> None:
    fields = {f"é{n}": bytes([n % 256]) * (n % 300) for n in range(12_345)} | {"long": b"\xc1\0" * 70_000}
    owner.save(START, {"large": fields})
    kept = dict(list(fields.items())[9_001:])
    owner.save(LATER, {"large": dict.fromkeys(fields.keys() - kept.keys())})
    assert store.partition(0).claim().regions["large"] == kept


def test_a_former_owner_cannot_save(store: Store, owner: PartitionStore) -> None:
    before = store.partition(0).claim()
    with pytest.raises(ClaimLost):
        owner.save(LATER, {"other": {"a": b"4"}})
    assert store.partition(0).claim() == before


def test_a_rollback_within_one_claim_is_noticed(client: Client, owner: PartitionStore) -> None:
    copy = client.dump(owner.key)
    owner.save(LATER, {})
    client.restore(owner.key, 0, copy, replace=True)
    with pytest.raises(ClaimLost):
        owner.check()


def test_an_evicted_region_takes_the_whole_partition_with_it(client: Client, owner: PartitionStore) -> None:
    client.delete(*client.keys("*:region:other"))
    with pytest.raises(ClaimLost):
        owner.save(LATER, {"other": {"b": b"4"}})
    assert owner.claim() is None
    assert client.keys() == [owner.key.encode()]


def test_a_full_redis_takes_no_part_of_a_save(client: Client, owner: PartitionStore) -> None:
    before = owner.claim()
    client.config_set("maxmemory", 1)
    try:
        with pytest.raises(OutOfMemoryError):
            owner.save(LATER, {"other": {"a": None, "b": b"4"}})
    finally:
        client.config_set("maxmemory", 0)
    assert owner.claim() == before


def test_one_region_is_read_alone_under_any_spelling(client: Client, store: Store) -> None:
    names = ["Île Nord", *(f"r{number}" for number in range(40))]
    region = {"lease_types": {"day": 1}, "facilities": {"f": {"services": {"s": {"prices": {"day": 1}}}}}}
    dispatcher = Dispatcher(Catalog.model_validate({"regions": dict.fromkeys(names, region)}), "cheapest")
    for name in names:
        dispatcher.feed(
            Arrival(id="a", region=name, time="2025-01-01T00:00Z", services=["s"], costs={"f": 1})
        )
    config, regions = GROUP_CONFIG.but(home_partitions=3), dispatcher.fields()
    for number in range(3):
        partition = store.partition(number)
        partition.claim()
        partition.save(START, {name: regions[name] for name in names if home_partition(name, 3) == number})

    for spelling in ("Île Nord", " i\u0302le  NORD"):
        client.config_resetstat()
        assert store.summary(config, spelling).region == "Île Nord"
        assert client.info("commandstats")["cmdstat_hmget"]["calls"] == 1
    assert store.summary(config, "Ile Nord") is store.summary(config, "\udcff") is None
