"""The routes that book, cancel and look up an answer. schemas/openapi.json describes them.

An event goes through the input topic like any other, so the log stays the whole truth. The engine answers an
id once. A request that is made again therefore gets the first answer, from the index of the output.
"""

import asyncio
import re
import threading
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import orjson
from aiohttp import web
from aiohttp.typedefs import Handler
from confluent_kafka import KafkaException
from redis import RedisError

from leasestream.files.logs.messages import parse_event
from leasestream.files.values.cells import read_name
from leasestream.model import limits
from leasestream.model.errors import INTERNAL_ERROR, EventError, LeasestreamError
from leasestream.model.events import Arrival, Cancellation
from leasestream.stream.kafka import tracing
from leasestream.stream.kafka.routing import REPLY_FORMAT_HEADER
from leasestream.stream.partition.dead_letters import as_text
from leasestream.stream.state.answers import BookingHistory
from leasestream.stream.state.group import Group
from leasestream.stream.state.replies import Reply
from leasestream.stream.web.relay import Relay
from leasestream.stream.web.responses import json_response, problem

_INDEXING_INTERVAL = 10.0
_STATUS_BY_REASON = {"id_reused": 409, "too_large": 413, INTERNAL_ERROR: 500}
_ASK_AGAIN = "send the same request again, to any worker: it is decided only once"


class BookingRoutes:
    def __init__(self, group: Group, are_on: bool) -> None:
        self._are_on = are_on
        self._relay = Relay(group)
        self._answers = group.store.answers(group.broker, group.config.topics.output)
        #: Lookups wait for Kafka, and must not take the threads that the other routes need.
        self._lookups = ThreadPoolExecutor(max_workers=8)
        self._in_flight = 0
        self._are_in_use = False

    def add_to(self, router: web.UrlDispatcher) -> None:
        router.add_post("/bookings", self._bounded(self._book))
        router.add_post("/cancellations", self._bounded(self._cancel))
        router.add_get("/bookings/{region:[^/]+}/{id:[^/]+}", self._bounded(self._look_up))

    async def start(self) -> None:
        if self._are_on:
            await self._relay.start()
            threading.Thread(target=self._keep_indexing, name="answers", daemon=True).start()

    def stop(self) -> None:
        self._relay.stop()

    def _keep_indexing(self) -> None:
        """Keeps the answer index up to date, if the group uses these routes, so that lookups are quick."""
        while True:
            time.sleep(_INDEXING_INTERVAL)
            with suppress(RedisError, KafkaException, LeasestreamError):
                if self._are_in_use or self._answers.exists():
                    self._answers.catch_up()

    def _bounded(self, route: Callable[[web.Request], Awaitable[web.Response]]) -> Handler:
        async def handle(request: web.Request) -> web.Response:
            if not self._are_on:
                return problem(404, "routes_off", "start the worker with --http-token to turn this route on")
            if self._in_flight >= limits.MAX_REQUESTS_IN_FLIGHT:
                return problem(429, "too_many_requests", f"{self._in_flight} requests are waiting; try again")
            self._in_flight, self._are_in_use, seconds = self._in_flight + 1, True, _timeout_of(request)
            try:
                async with asyncio.timeout(seconds):
                    return await route(request)
            except EventError as error:
                return _refusal(error.reason, error.message, error.field)
            except ConnectionResetError:
                return problem(422, "not_json", "the request broke off")
            except TimeoutError:
                return problem(
                    504, "timeout", f"no answer came in {seconds} s, but one may yet; {_ASK_AGAIN}"
                )
            except (RedisError, KafkaException, LeasestreamError) as error:
                service = "Redis" if isinstance(error, RedisError) else "Kafka"
                return problem(503, "unavailable", f"{service} cannot be reached now; {_ASK_AGAIN}")
            finally:
                self._in_flight -= 1

        return handle

    async def _book(self, request: web.Request) -> web.Response:
        arrival, reply = await self._decided(request, "arrival")
        if reply.answer:
            return json_response(reply.answer)
        answer = (await self._history(arrival.region, arrival.id)).through(reply.first_answer).answer
        if answer and reply.first_answer in (None, answer["seq"]):
            return json_response(answer)
        message = f"booking {arrival.id!r} has been answered, but the output topic no longer has that answer"
        return problem(410, "answer_expired", message)

    async def _cancel(self, request: web.Request) -> web.Response:
        cancellation, reply = await self._decided(request, "cancellation")
        if reply.answer["days"]:
            return json_response(reply.answer)
        # Only the first of several frees anything, and a retry is to hear of that.
        history = await self._history(cancellation.region, cancellation.id)
        later = history.through(reply.first_answer or reply.answer["seq"]).later
        cancellations = [it for it in later if it["type"] == "booking_cancelled"]
        return json_response(max([*cancellations, reply.answer], key=lambda it: it["days"]))

    async def _look_up(self, request: web.Request) -> web.Response:
        region, client = request.match_info["region"], request.match_info["id"]
        with suppress(ValueError):
            client = read_name(client)  # As it was read when it was booked.
        history = await self._history(region, client)
        if (answer := history.answer) is None:
            message = f"region {region!r} has no recent answer for {client!r}; it may still be on its way"
            return problem(404, "no_answer", message)
        return json_response(answer | {"later": history.later} if history.later else answer)

    async def _decided(self, request: web.Request, kind: str) -> tuple[Arrival | Cancellation, Reply]:
        """Sends the request's event and waits for the reply. Raises EventError if it is refused."""
        event = await _event_in(request, kind)
        headers = tracing.carried((name.decode("latin-1").lower(), it) for name, it in request.raw_headers)
        reply = await self._relay.ask(event, [*headers, (REPLY_FORMAT_HEADER, b"3")])
        if refusal := reply.refusal:
            raise EventError(str(refusal["reason"]), str(refusal["message"]), refusal["field"])
        return event, reply

    async def _history(self, region: str, client: str) -> BookingHistory:
        return await asyncio.wrap_future(self._lookups.submit(self._answers.history, region, client))


def _timeout_of(request: web.Request) -> int:
    wanted = re.search(r"\bwait=([0-9]{1,9})\b", request.headers.get("Prefer", ""))
    return min(limits.MAX_WAIT_SECONDS, max(1, int(wanted[1]))) if wanted else limits.USUAL_WAIT_SECONDS


def _refusal(reason: str, message: str, field: str | None) -> web.Response:
    return problem(_STATUS_BY_REASON.get(reason, 422), reason, as_text(message), field and as_text(field))


async def _event_in(request: web.Request, kind: str) -> Arrival | Cancellation:
    """Parses the request's body as an event of the route's type, which the body need not state."""
    try:
        body = await request.read()
    except web.HTTPRequestEntityTooLarge:
        raise EventError("too_large", f"a request may have {limits.MAX_REQUEST_BYTES:,} bytes") from None
    except web.RequestPayloadError:
        request.content.feed_eof()  # Or aiohttp would try to read the rest, and log the same error.
        request.protocol.close()
        message = "the body is not what its Content-Encoding or its length says; mend those headers"
        raise EventError("not_json", message) from None
    with suppress(orjson.JSONDecodeError, TypeError):  # The usual reader then says what is wrong.
        if kind != "arrival" and "type" not in (fields := orjson.loads(body)):
            body = orjson.dumps({"type": kind} | fields)
    event = parse_event(body)
    if not (isinstance(event, Arrival | Cancellation) and event.type == kind):
        raise EventError("invalid_field", f"type: this route takes only {kind!r}; leave it out", "type")
    return event
