"""What a committed batch has to say to the requests that wait on it."""

from collections.abc import Iterator

import orjson

from leasestream.stream.kafka.records import KafkaRecord
from leasestream.stream.kafka.routing import REPLY_FORMAT_HEADER, TICKET_HEADER
from leasestream.stream.partition.dead_letters import as_text
from leasestream.stream.partition.decider import OutputBatch
from leasestream.stream.state.replies import Reply, Ticket


def replies_to(batch: OutputBatch, mark: str) -> Iterator[tuple[Ticket, Reply]]:
    def ticket_of(record: KafkaRecord) -> Ticket | None:
        ticket = Ticket.read(dict(record.headers).get(TICKET_HEADER))
        return ticket if ticket and ticket.mark == mark else None

    for record, position in batch.answered:
        if ticket := ticket_of(record):
            answer = None if position is None else orjson.loads(batch.decisions[position])
            is_read = REPLY_FORMAT_HEADER in dict(record.headers)
            yield ticket, Reply(answer, None, batch.first_answers.get(record.offset) if is_read else None)
    for record, error in batch.refused:
        if ticket := ticket_of(record):
            field = error.field and as_text(error.field)
            yield (
                ticket,
                Reply(None, {"reason": error.reason, "message": as_text(error.message), "field": field}),
            )
