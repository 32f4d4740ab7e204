"""The policies by name."""

from collections.abc import Callable
from functools import partial

from leasestream.policies.adaptive.guard import Adaptive, Guard
from leasestream.policies.base import Policy, Setting
from leasestream.policies.baselines import Baseline
from leasestream.policies.breakeven import BreakEven
from leasestream.policies.deterministic import Deterministic
from leasestream.policies.edge_selection.policy import EdgeSelection

_robust = partial(EdgeSelection, robust=True)
_MAKERS: dict[str, Callable[[Setting], Policy]] = {
    "adaptive": partial(Adaptive, guard=Guard(3, "robust", _robust)),
    "adaptive-tight": partial(Adaptive, guard=Guard(1.5, "deterministic", Deterministic)),
    "robust": _robust,
    "paper": partial(EdgeSelection, robust=False),
    "deterministic": Deterministic,
    "breakeven": BreakEven,
    "nearest": partial(Baseline, longest=True, nearest=True),
    "cheapest": partial(Baseline, longest=False),
    "longest": partial(Baseline, longest=True),
}

POLICIES = tuple(_MAKERS)
DEFAULT_POLICY = "adaptive"
#: These draw nothing at random, so one run stands for every seed.
SEEDLESS = tuple(name for name in POLICIES if name not in ("adaptive", "robust", "paper"))


def make_policy(name: str, setting: Setting) -> Policy:
    return _MAKERS[name](setting)
