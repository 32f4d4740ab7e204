"""Commits a batch: first to Kafka, all at once, and then to Redis. owner.py has the other steps."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from redis import RedisError

from leasestream.engine.state.fields import Changes, difference
from leasestream.engine.state.formats import Fields
from leasestream.model.events import Tick
from leasestream.stream.errors import ClaimLost
from leasestream.stream.partition.decider import Decider, OutputBatch
from leasestream.stream.partition.metrics import Metrics
from leasestream.stream.partition.publisher import Publisher
from leasestream.stream.partition.turns import cpu_turn
from leasestream.stream.state.checkpoint import Checkpoint
from leasestream.stream.state.redis_store import PartitionStore
from leasestream.stream.state.snapshots import AnyFields, RewriteDue, SnapshotWriter, is_worth_continuing


class Committer:
    """Commits a partition's batches for the length of one claim."""

    def __init__(
        self,
        decider: Decider,
        publisher: Publisher,
        snapshots: SnapshotWriter,
        store: PartitionStore,
        metrics: Metrics,
    ) -> None:
        self.decider = decider
        self._publisher = publisher
        self._snapshots = snapshots
        self._store = store
        self._metrics = metrics
        #: What Kafka has and Redis has not.
        self._unsaved: Changes = {}
        self._unsaved_checkpoint: Checkpoint | None = None

    def begin(
        self,
        in_redis: dict[str, Fields],
        in_kafka: dict[str, Fields],
        rewrite_due: Callable[[], RewriteDue | None],
    ) -> None:
        """Makes a claim's first commit, which brings Kafka and Redis level with the state in memory."""
        with cpu_turn():
            whole = self.decider.dispatcher.fields()
            for_redis = difference(in_redis, whole)
            for_kafka = for_redis if in_kafka is in_redis else difference(in_kafka, whole)
        if is_worth_continuing(whole, for_kafka) and (due := rewrite_due()):
            self._snapshots.resume(in_kafka, due)
            self._commit(OutputBatch(), [], for_redis, for_kafka)
        else:
            self._commit(OutputBatch(), [], for_redis, whole, is_whole=True)
        self.save()
        self._metrics.observe_regions(self.decider.checkpoint.partition, self.decider.dispatcher, whole)

    def commit(self, batch: OutputBatch, ticks: Sequence[Tick]) -> None:
        dispatcher = self.decider.dispatcher
        with cpu_turn():
            changes = dispatcher.changes()
        self._commit(batch, ticks, changes, changes)
        self._metrics.observe_regions(self.decider.checkpoint.partition, dispatcher, changes)

    def rewrite_if_due(self) -> None:
        """Writes the whole state anew. Call it right after `commit`.

        It has a transaction of its own, so that readers of the output do not wait behind it.
        """
        if self._snapshots.wants_whole():
            self.save()
            with cpu_turn():
                whole = self.decider.dispatcher.fields()
            self._commit(OutputBatch(), [], {}, whole, is_whole=True)

    def _commit(
        self,
        batch: OutputBatch,
        ticks: Sequence[Tick],
        for_redis: Changes,
        for_kafka: AnyFields,
        *,
        is_whole: bool = False,
    ) -> None:
        checkpoint, snapshot = self._snapshots.prepare(self.decider.checkpoint, for_kafka, whole=is_whole)
        # Commit 2: write decisions, dead letters, forwards and ticks into a transaction.
        self._publisher.begin(batch, ticks, checkpoint)
        # Commit 3: write what they changed, and move the checkpoint, in the same transaction.
        self._publisher.move_checkpoint(checkpoint, snapshot, self._snapshots.due)
        # Commit 4: commit it. From here on the batch has happened.
        self._publisher.commit()
        self.decider.checkpoint = self._unsaved_checkpoint = checkpoint
        for region, fields in for_redis.items():
            self._unsaved.setdefault(region, {}).update(fields)
        self._metrics.observe_batch(batch, sum(len(part or b"") for _, part in snapshot))

    def save(self) -> None:
        # Commit 5: save what changed, with the checkpoint, in one Redis script.
        checkpoint, changes = self._unsaved_checkpoint, self._unsaved
        self._unsaved_checkpoint, self._unsaved = None, {}
        if checkpoint:
            self._store.save(checkpoint, changes)

    def close(self) -> None:
        """Saves to Redis what Kafka has committed, however the claim ends."""
        with suppress(RedisError, ClaimLost):
            self.save()
