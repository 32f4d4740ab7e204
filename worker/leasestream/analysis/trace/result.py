"""A trace as plain data. Everything goes by name, and values are fractions of 1."""

from dataclasses import dataclass, field
from typing import Literal

from leasestream.model.decisions import Record


@dataclass(frozen=True)
class TracedEdge:
    """An edge before and after one call of Edge-selection."""

    #: A `running` edge is a lease that is paid for. It has a value only if the policy did not choose it.
    kind: Literal["connection", "lease", "running"]
    lease_type: str | None
    weight: float
    before: float | None
    after: float | None
    #: The number of minimum cuts that it was in.
    cuts: int
    owned: bool
    on_path: bool
    bought: bool

    @property
    def name(self) -> str:
        return self.lease_type or ("running lease" if self.kind == "running" else "connection")


@dataclass(frozen=True)
class Branch:
    """The edges from the client to a service through one facility."""

    facility: str
    threshold: float
    dormant_fee: float
    has_owned_path: bool
    connection: TracedEdge
    leases: list[TracedEdge]

    @property
    def flow(self) -> float:
        return min(self.connection.after or 0, sum(lease.after or 0 for lease in self.leases))


@dataclass(frozen=True)
class RaisedEdge:
    """An edge of a cut, and its new value. A connection has no lease type."""

    facility: str
    lease_type: str | None
    value: float


@dataclass(frozen=True)
class Cut:
    """A minimum cut, and the maximum flow before its edges were raised."""

    flow: float
    edges: list[RaisedEdge]


@dataclass(frozen=True)
class ServiceTrace:
    """One call of Edge-selection."""

    service: str
    branches: list[Branch]
    cuts: list[Cut]
    #: The maximum flow at the end, and the step that gave the path.
    flow: float
    step: Literal["ii", "iii"]

    def main_branches(self, most: int | None) -> list[Branch]:
        """The branches most worth showing: that of the path, those with an owned path, and by flow."""
        ranked = sorted(self.branches, key=lambda it: (it.connection.on_path, it.has_owned_path, it.flow))
        kept = {branch.facility for branch in ranked[::-1][:most]}
        return [branch for branch in self.branches if branch.facility in kept]

    def outcome(self) -> str:
        """Says which path was taken, and what that bought."""
        [branch] = [branch for branch in self.branches if branch.connection.on_path]
        [lease] = [lease for lease in branch.leases if lease.on_path]
        bought = ["the connection"] * branch.connection.bought + [f"the {lease.name} lease"] * lease.bought
        running = "" if lease.bought else ", where a lease is running"
        return f"through {branch.facility}{running}: it buys {' and '.join(bought) or 'nothing'}"


@dataclass
class Trace:
    """One arrival's way through phase 1 of Algorithm 1."""

    client: str
    region: str
    day: str
    policy: str
    seed: int
    #: The engine's decisions for it. There are none for a repeat.
    decisions: list[Record]
    #: The threshold of `paper`. For `robust`, each branch has its own.
    r: float | None = None
    #: Empty unless it was served.
    services: list[ServiceTrace] = field(default_factory=list)
    #: What was set aside, and which other arrivals have its id.
    notes: list[str] = field(default_factory=list)
