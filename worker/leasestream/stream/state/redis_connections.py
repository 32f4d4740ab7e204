"""Keeps a Redis client's pooled connections on the server that its address leads to now.

A managed Redis fails over by pointing its address at another server. Connections that are open stay with the
former primary, which may refuse their writes as a replica, or go on taking them.
"""

import time
from contextlib import suppress
from typing import Any

from redis import RedisError

_COMPARE_SECONDS = 5.0


def make_renewable(client: Any) -> Any:
    """Lets `reconnect` reach the connections that other threads are using. Returns the client."""
    pool = client.connection_pool
    usual: Any = pool.connection_class

    class Renewable(usual):  # type: ignore[misc]
        opened_at = 0.0

        def connect(self) -> None:
            """Reopens the connection if it is stale. The pool calls this whenever it hands it out."""
            if self.opened_at <= getattr(pool, "stale_before", 0.0):
                self.disconnect()
                self.opened_at = time.monotonic()
            super().connect()

    pool.connection_class = Renewable
    return client


def reconnect(client: Any) -> None:
    """Has every connection of a renewable client opened anew before its next command."""
    client.connection_pool.stale_before = time.monotonic()


class AddressWatch:
    """Notices that the address leads to another server, even if the former one reports no error."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._run_id: str | None = None
        self._next_look = 0.0

    def follow(self) -> None:
        """Reconnects the client if the server has changed. It does nothing where INFO is not allowed."""
        if time.monotonic() < self._next_look:
            return
        self._next_look = time.monotonic() + _COMPARE_SECONDS
        with suppress(RedisError):
            if (run_id := self._ask_on_new_connection()) != self._run_id:
                self._run_id = run_id
                reconnect(self._client)

    def _ask_on_new_connection(self) -> str | None:
        pool = self._client.connection_pool
        connection = pool.connection_class(**pool.connection_kwargs)
        try:
            connection.connect()
            connection.send_command("INFO", "server")
            run_id: str | None = self._client.parse_response(connection, "INFO").get("run_id")
            return run_id
        finally:
            connection.disconnect()
