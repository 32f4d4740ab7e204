"""Describes what a kernel's machine code depends on, so that it is compiled again only if that changes.

That is the bytecode of the kernel and of the helpers that it reaches, and the values of the globals that they
read, which numba takes for constants. Comments, the text of docstrings and line numbers are left out.
"""

from collections.abc import Callable, Collection
from enum import EnumType
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def describe_code(function: Callable[..., Any], helpers: Collection[Callable[..., Any]]) -> str:
    """Text that is the same in every process for as long as the function compiles to the same code."""
    reached: list[Any] = [function]

    def describe(value: Any) -> object:
        if isinstance(value, FunctionType) and value in helpers and value not in reached:
            reached.append(value)
        if isinstance(value, CodeType):
            return value.co_code, value.co_names, value.co_varnames, describe(value.co_consts)
        if isinstance(value, tuple):
            return getattr(value, "_fields", ()), [describe(item) for item in value]
        if isinstance(value, np.ndarray):
            return value.dtype, value.shape, value.tobytes()
        if isinstance(value, EnumType):
            return list(value.__members__.items())
        if isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype):
            return value
        names = "__module__", "__name__", "_fields", "_field_defaults"
        return [getattr(value, name, None) for name in names]

    parts = []
    for current in reached:  # The list grows as helpers are found.
        code = current.__code__
        constants = tuple(None if value is current.__doc__ else value for value in code.co_consts)
        cells = tuple(cell.cell_contents for cell in current.__closure__ or ())
        values = _globals_read(code, current.__globals__)
        parts.append(
            describe((current, code.replace(co_consts=constants), current.__defaults__, cells, values))
        )
    return repr(parts)


def _globals_read(code: CodeType, namespace: dict[str, Any]) -> tuple[tuple[str, Any], ...]:
    """The globals that the code names, by name, with those that it reads as `module.name`."""
    found = [(name, namespace[name]) for name in code.co_names if name in namespace]
    modules = [np]  # Its version stands for its contents.
    for _, value in found:
        if isinstance(value, ModuleType) and value not in modules:
            modules.append(value)
            found += [(name, vars(value)[name]) for name in code.co_names if name in vars(value)]
    nested = (inner for inner in code.co_consts if isinstance(inner, CodeType))
    return (*found, *(pair for inner in nested for pair in _globals_read(inner, namespace)))
