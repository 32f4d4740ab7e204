"""A plain faust agent that only forwards, with faust's default guarantee: at least once."""

import sys

import faust

kafka, source, target = sys.argv[1:]

app = faust.App(
    f"faust-{source}",
    broker=f"kafka://{kafka}",
    consumer_auto_offset_reset="earliest",
    key_serializer="raw",
    topic_disable_leader=True,
    web_enabled=False,
)
arrivals, forwarded = app.topic(source), app.topic(target)


@app.agent(arrivals)
async def forward(stream):
    async for key, arrival in stream.items():
        await forwarded.send(key=key, value=arrival)


if __name__ == "__main__":
    faust.Worker(app, loglevel="warning").execute_from_commandline()
