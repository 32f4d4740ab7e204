"""Decides which services to lease, where and for how long, as clients arrive.

The names in `__all__` are the public API, described in docs/python.md. Every submodule is private.
"""

from leasestream.api import Engine
from leasestream.files.catalogs.loading import load_catalog
from leasestream.model.bill import Bill
from leasestream.model.catalog import Catalog
from leasestream.model.decisions import (
    BookingCancelled,
    BookingMoved,
    Connection,
    DayClosed,
    Decision,
    Dormancy,
    DormantFee,
    Lease,
    LeaseEnded,
    Recall,
    Rejection,
    TurnedAway,
)
from leasestream.model.errors import CatalogError, EventError, LeasestreamError, StateError
from leasestream.model.events import Arrival, Cancellation, CatalogChange, LeaseEnd, PolicyChange, Tick
from leasestream.policies.registry import POLICIES

__all__ = [
    "POLICIES",
    "Arrival",
    "Bill",
    "BookingCancelled",
    "BookingMoved",
    "Cancellation",
    "Catalog",
    "CatalogChange",
    "CatalogError",
    "Connection",
    "DayClosed",
    "Decision",
    "Dormancy",
    "DormantFee",
    "Engine",
    "EventError",
    "Lease",
    "LeaseEnd",
    "LeaseEnded",
    "LeasestreamError",
    "PolicyChange",
    "Recall",
    "Rejection",
    "StateError",
    "Tick",
    "TurnedAway",
    "load_catalog",
]
