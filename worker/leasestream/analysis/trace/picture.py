"""A trace as an SVG picture: one graph for each service, with client, facilities and service in columns."""

from importlib.resources import files
from textwrap import wrap

from jinja2 import Environment, StrictUndefined
from rich.cells import cell_len, set_cell_size

from leasestream.analysis.trace.result import Trace
from leasestream.files.output.describe import money, printable

_MOST_SERVICES, _MOST_FACILITIES = 4, 5


def _short(text: str, width: int) -> str:
    """Cuts out the middle of a text that is wider than so many Latin letters."""
    if cell_len(text := printable(text)) <= width:
        return text
    return f"{set_cell_size(text, width // 2)}…{set_cell_size(text[::-1], (width - 1) // 2)[::-1]}"


def picture(trace: Trace) -> str:
    environment = Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=StrictUndefined
    )
    environment.filters |= {"short": _short, "money": money, "lines": lambda it: wrap(printable(it), 160)}
    template = environment.from_string(files(__package__).joinpath("picture.svg.jinja").read_text("utf-8"))
    calls = [(call, call.main_branches(_MOST_FACILITIES)) for call in trace.services[:_MOST_SERVICES]]
    return template.render(trace=trace, calls=calls) + "\n"
