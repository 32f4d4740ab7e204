"""A kernel is compiled again after every edit that changes its machine code, and after no other."""

from collections import namedtuple
from types import ModuleType

import numpy as np
import pytest

from leasestream.kernels.fingerprint import describe_code
from leasestream.kernels.machine_code import MachineCode

LIBRARY = '''
from collections import namedtuple
import numpy as np

Pair = namedtuple("Pair", "low high")
LIMITS = Pair(1, 9)
WEIGHTS = np.array([0.5, 0.25])
STEP, UNUSED = 2, 3

def inner(x, scale=4):
    """Scales."""
    return sum([x * scale * WEIGHTS[n] + LIMITS.low for n in range(2)])

def outer(x):
    return inner(x) + 7

def unrelated(x):
    return x - 5
'''


def described(source):
    library, user = ModuleType("library"), {}
    exec(source, vars(library))
    exec("def kernel(x):\n    return library.outer(x) * library.STEP", user)
    user["library"] = library
    return describe_code(user["kernel"], [library.inner, library.outer, library.unrelated])


@pytest.mark.parametrize(
    ("old", "new", "matters"),
    [
        ("Scales.", "Scales\n    a number.", False),
        ("def inner", "# A comment.\n\n\ndef inner", False),
        ("x - 5", "x - 6", False),
        ("= 2, 3", "= 2, 4", False),
        ("= 2, 3", "= 2.0, 3", True),
        ("+ 7", "+ 8", True),
        ("+ 7", "- 7", True),
        ("x * scale", "x / scale", True),
        ("scale=4", "scale=5", True),
        ("0.25", "0.75", True),
        ("Pair(1, 9)", "Pair(0, 9)", True),
        ("low high", "high low", True),
        ("LIMITS.low", "LIMITS.high", True),
    ],
)
def test_only_the_code_and_constants_that_a_kernel_reaches_count(old, new, matters):
    assert old in LIBRARY
    assert (described(LIBRARY.replace(old, new)) != described(LIBRARY)) == matters


def test_the_types_of_arguments_count_down_to_their_field_names():
    def kernel(pair):
        return pair.low

    def key(fields, values):
        return MachineCode(kernel, (namedtuple("Pair", fields)(values, values),), True, ()).key

    assert key("low high", np.zeros(1)) == key("low high", np.ones(5))
    assert key("low high", np.zeros(1)) != key("high low", np.zeros(1))
    assert key("low high", np.zeros(1)) != key("low high", np.zeros(1, np.float32))
