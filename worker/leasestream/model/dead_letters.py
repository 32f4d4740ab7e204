"""What could not be used: the original bytes, where they came from, and why."""

import base64
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class Source(BaseModel):
    """The position of a message on the input topic."""

    model_config = ConfigDict(frozen=True)

    topic: str
    partition: int = Field(ge=0)
    offset: int = Field(ge=0)


class DeadLetter(BaseModel):
    """A message that is not an event of a known region, or an event that was refused. It changed nothing."""

    model_config = ConfigDict(frozen=True)

    type: Literal["dead_letter"] = "dead_letter"
    group: str = Field(description="The group of workers that refused it.")
    source: Source = Field(description="Where its sender wrote it.")
    reason: str = Field(description="A stable code for programs.")
    message: str = Field(description="What is wrong and how to mend it.")
    field: str | None = Field(description="The part at fault, if there is one.")
    original: str | None = Field(description="The message's bytes, in `encoding`. Null for a tombstone.")
    encoding: Literal["utf-8", "base64"] = Field(description="`base64` if the bytes are not valid UTF-8.")
    size: int = Field(ge=0, description="The length of the whole message in bytes.")
    truncated: bool = Field(
        description="True if the topic has room for only the start of `original`. The whole is at `source`."
    )

    def original_bytes(self) -> bytes | None:
        if self.original is None:
            return None
        return base64.b64decode(self.original) if self.encoding == "base64" else self.original.encode()
