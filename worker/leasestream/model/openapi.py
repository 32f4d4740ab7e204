"""The OpenAPI document of the worker's booking routes."""

from typing import Any

from pydantic import BaseModel, Field

from leasestream.model import limits
from leasestream.model.decisions import BookingCancelled, BookingMoved, Connection, Rejection, TurnedAway
from leasestream.model.events import Arrival, Cancellation

Json = dict[str, Any]


class Problem(BaseModel):
    """Why a request has no answer."""

    reason: str = Field(description="A stable code. For a refused event, that of its dead letter.")
    message: str = Field(description="What is wrong, and what to do.")
    field: str | None = Field(description="The part of the event at fault, if there is one.")


MODELS = (Arrival, Cancellation, Connection, Rejection, BookingCancelled, BookingMoved, TurnedAway, Problem)

_ANY_ROUTE = {
    401: "The token is missing or wrong.",
    429: f"This worker has {limits.MAX_REQUESTS_IN_FLIGHT} requests in flight. Nothing was sent.",
    503: "Kafka or Redis cannot be reached. Send the same request again.",
    504: "No answer came in time, but the event may yet be decided. Send the same request again.",
}
_ANY_EVENT = {
    413: f"The body has over {limits.MAX_REQUEST_BYTES:,} bytes.",
    422: "The event was refused, and changed nothing.",
    500: "The event met a bug, changed nothing, and is a dead letter.",
}
_PREFER = {
    "name": "Prefer",
    "in": "header",
    "description": f"`wait=SECONDS`, up to {limits.MAX_WAIT_SECONDS}. Usually {limits.USUAL_WAIT_SECONDS}.",
    "schema": {"type": "string"},
}


def _schema(*models: type[BaseModel]) -> Json:
    references = [{"$ref": f"#/components/schemas/{model.__name__}"} for model in models]
    return references[0] if len(references) == 1 else {"oneOf": references}


def _content(description: str, schema: Json) -> Json:
    return {"description": description, "content": {"application/json": {"schema": schema}}}


def _operation(name: str, summary: str, answer: Json, problems: dict[int, str], **more: Any) -> Json:
    responses = {
        str(it): _content(text, _schema(Problem)) for it, text in sorted((problems | _ANY_ROUTE).items())
    }
    return {"operationId": name, "summary": summary, "parameters": [_PREFER], **more} | {
        "responses": {"200": answer} | responses
    }


def _paths() -> Json:
    book = _operation(
        "book",
        "Answers an arrival. The same arrival again gets the same answer.",
        _content("Where the client is served, or why not.", _schema(Connection, Rejection)),
        _ANY_EVENT | {409: "The id belongs to another booking.", 410: "A repeat, whose answer has expired."},
        requestBody=_content("The arrival, as on the input topic.", _schema(Arrival)) | {"required": True},
    )
    cancel = _operation(
        "cancel",
        "Cancels a booking. Cancelling it again gets the same answer.",
        _content("What was freed. An unknown id frees 0 days.", _schema(BookingCancelled)),
        _ANY_EVENT,
        requestBody=_content("The cancellation.", _schema(Cancellation)) | {"required": True},
    )
    later = {
        "description": "Present if the booking has since been cancelled, moved or turned away.",
        "type": "array",
        "items": _schema(BookingCancelled, BookingMoved, TurnedAway),
    }
    look_up = _operation(
        "lookUp",
        "Gives the answer to a booking, whether it came by HTTP or by Kafka.",
        _content(
            "The id's latest answer.", _schema(Connection, Rejection) | {"properties": {"later": later}}
        ),
        {404: "It has no answer yet, or no longer."},
    )
    names = [
        {"name": it, "in": "path", "required": True, "schema": {"type": "string"}} for it in ("region", "id")
    ]
    return {
        "/bookings": {"post": book},
        "/cancellations": {"post": cancel},
        "/bookings/{region}/{id}": {"parameters": names, "get": look_up},
    }


def document(version: str, schemas: Json) -> Json:
    """Builds the OpenAPI document, given the `schemas` of `MODELS`."""
    schemas["Cancellation"]["required"].remove("type")  # The route says it.
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "leasestream bookings",
            "version": version,
            "description": "Any worker takes any region's request. The routes are off without --http-token.",
        },
        "servers": [{"url": "http://127.0.0.1:6066"}],
        "security": [{"token": []}],
        "paths": _paths(),
        "components": {
            "schemas": schemas,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }
