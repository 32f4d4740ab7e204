"""On a broker without topic ids, a replaced topic is told by its records.

Run as a module, this is the `leasestream` command as it would be on such a broker.
"""

import signal
from dataclasses import replace

import pytest
from confluent_kafka import Uuid

from leasestream.cli.main import main
from leasestream.model.errors import StateError
from leasestream.stream.kafka.broker import Broker, Topic
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.state import input_position
from leasestream.stream.state.published import find_published
from tests.stream.checker import NO_DAMAGE
from tests.stream.records import GROUP_CONFIG, START
from tests.stream.rig import Rig

NO_ID = str(Uuid(0, 0))
_describe = Broker.topic


def without_id(broker: Broker, name: str) -> Topic | None:
    topic = _describe(broker, name)
    return topic and replace(topic, id=NO_ID)


def replace_input(rig: Rig, messages: list[bytes]) -> None:
    rig.delete_topic(rig.topics.input)
    rig.create_topic(rig.topics.input, 3)
    rig.send(messages, rig.producer())


def test_a_running_worker_notices_a_replaced_input_and_a_lost_state_topic_is_not_taken_for_a_new_group(
    rig: Rig, log: list[bytes], monkeypatch: pytest.MonkeyPatch
) -> None:
    through = ("tests.stream.state.test_no_topic_ids",)
    worker = rig.caught_up_worker(log[:50], "--session-timeout=60", through=through)
    assert rig.damage(log[:50]) == NO_DAMAGE
    worker.process.send_signal(signal.SIGSTOP)
    replace_input(rig, log[50:500])
    worker.process.send_signal(signal.SIGCONT)
    assert worker.exit_status() == 1
    assert "is not a copy with the same offsets" in worker.log
    assert rig.damage_so_far(log[:50]) == NO_DAMAGE

    monkeypatch.setattr(Broker, "topic", without_id)
    partition = max(rig.redis.keys(f"*{rig.name}*region*")).split(b"}")[0].rpartition(b":")[2]
    rig.forget_checkpoints()
    rig.create_topic(rig.state_topic, 3, cleanup_policy="compact")
    with pytest.raises(StateError, match="it cannot be known what group"):
        find_published(rig.group(), Reader(rig.broker), int(partition), None)


def test_the_same_input_is_read_on_and_another_is_refused(rig: Rig, log: list[bytes]) -> None:
    rig.send(log[:50])
    reader, topic = Reader(rig.broker), without_id(rig.broker, rig.topics.input)
    last = list(reader.read(topic))[-1]
    checkpoint = START.but(
        config=GROUP_CONFIG.but(topics=rig.topics),
        partition=last.partition,
        offset=last.offset + 1,
        last_read=input_position.identify(last),
        input_topic_id=NO_ID,
    )
    assert input_position.resume(reader, topic, checkpoint) == checkpoint
    assert input_position.is_same_topic(reader, topic, [checkpoint])

    for messages in (log[50:500], []):
        replace_input(rig, messages)
        assert not input_position.is_same_topic(reader, topic, [checkpoint])
        with pytest.raises(StateError, match="is not a copy with the same offsets"):
            input_position.resume(reader, topic, checkpoint)


if __name__ == "__main__":
    Broker.topic = without_id
    main()
