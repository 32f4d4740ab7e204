"""Quix Streams, exactly once, with a counter for each key and otherwise its default settings."""

import sys

from quixstreams import Application, State


def count(arrival: dict, state: State) -> None:
    arrival["count"] = state.get("count", 0) + 1
    state.set("count", arrival["count"])


def run(kafka: str, source: str, target: str) -> None:
    app = Application(
        kafka,
        consumer_group=f"quix-{source}",
        auto_offset_reset="earliest",
        processing_guarantee="exactly-once",
        loglevel="WARNING",
    )
    app.dataframe(app.topic(source)).update(count, stateful=True).to_topic(app.topic(target))
    app.run()


if __name__ == "__main__":
    run(*sys.argv[1:])
