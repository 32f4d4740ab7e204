"""Stands in for a booking system's other half: acts on leasestream's decisions and dead letters.

It uses nothing of leasestream, so it can be copied. Put your own work in `act_on` and `act_on_refusal`.
"""

import argparse
import contextlib
import json
import sys

from confluent_kafka import Consumer


def act_on(decision: dict) -> None:
    """After a crash this may see a decision again. Store its `id` with what you do, and skip known ids."""
    places = " and ".join(repr(assignment["facility"]) for assignment in decision.get("assignments", []))
    match decision["type"]:
        case "lease":
            action = "order {service!r} at {facility!r} from {start} to {end} for {cost:.2f}"
        case "connection" if "start" in decision:  # Only a region with stays gives dates.
            action = "confirm booking {client!r} at {places} from {start} to {end}"
        case "connection":
            action = "confirm booking {client!r} at {places}"
        case "rejection":
            action = "decline booking {client!r}: {message!r}"
        case "booking_cancelled":
            action = "cancel booking {client!r}; days freed: {days}, change to the bill: {cost:.2f}"
        case "booking_moved":  # Its services that are not named here stay where they are.
            action = "move booking {client!r} to {places} from {start} to {end}"
        case "turned_away":
            action = "withdraw booking {client!r} from {start} to {end}: {message!r}"
        case "lease_ended":
            action = "end lease {lease!r} at {facility!r} after {end}; change to the bill: {cost:.2f}"
        case "dormant_fee":
            action = "pay {cost:.2f} to {facility!r} for unleased {service!r} on {day}"
        case "dormancy":
            action = "declare {service!r} at {facility!r} dormant from {start} to {end}, for {cost:.2f}"
        case "recall":
            action = "recall {service!r} at {facility!r} from its dormancy, for {cost:.2f}"
        case _:  # day_closed, and any type that a later release adds.
            return
    print(action.format_map(decision | {"places": places}), flush=True)


def act_on_refusal(letter: dict, headers: dict) -> None:
    """An event that was refused gets no decision. Its correlation header says which request it came from."""
    booking = (headers.get("correlation-id") or b"").decode(errors="replace")
    what = (
        f"booking {booking!r}"
        if booking
        else "the message at {partition}:{offset}".format_map(letter["source"])
    )
    print(f"mend {what}, which was refused as {letter['reason']}: {letter['message']!r}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kafka", default="127.0.0.1:9092")
    parser.add_argument("--topic", default="decisions")
    parser.add_argument("--dead-letter-topic", default="dead-letters")
    parser.add_argument("--group", default="booking-system")
    parser.add_argument(
        "--count", type=int, help="stop after this many bookings are answered or refused; else at Ctrl-C"
    )
    options = parser.parse_args()

    settings = {
        "bootstrap.servers": options.kafka,
        "group.id": options.group,
        "isolation.level": "read_committed",  # Without it, decisions of aborted transactions show up.
        "auto.offset.reset": "earliest",
        "enable.auto.offset.store": False,  # A decision counts as read only once it has been acted on.
    }
    answered = 0
    with contextlib.suppress(KeyboardInterrupt), contextlib.closing(Consumer(settings)) as consumer:
        consumer.subscribe([options.topic, options.dead_letter_topic])
        while answered != options.count:
            message = consumer.poll(0.5)
            if message is None:
                continue
            if message.error() and message.topic() == options.dead_letter_topic:
                print(f"Cannot read dead letters: {message.error().str()}.", file=sys.stderr)
                continue
            if message.error():
                sys.exit(f"Cannot read decisions: {message.error().str()}. Has the worker started?")
            record = json.loads(message.value())
            if record["type"] == "dead_letter":
                act_on_refusal(record, dict(message.headers() or []))
            else:
                act_on(record)
            consumer.store_offsets(message)
            answered += record["type"] in ("connection", "rejection", "dead_letter")


if __name__ == "__main__":
    main()
