"""YAML as plain dicts, lists and text.

Every scalar stays text, so that `no`, `01` and `1.10` keep their spelling as names. The catalog's models
turn text into numbers where they expect one. The tree is built from the parser's events, so that depth
and aliases are checked before they cost anything.
"""

from collections.abc import Iterator
from typing import Any

import yaml

from leasestream.files.catalogs.rules import KeyPath
from leasestream.files.limits import MAX_ALIASED_VALUES, TOO_DEEP
from leasestream.files.wording import printable, quoted
from leasestream.model.limits import MAX_NESTING

_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_MERGE = "<<"


class NotYaml(ValueError):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


def load_yaml(text: str) -> Any:
    """Parses YAML. Raises NotYaml for bad syntax, a repeated key, or a tree beyond the limits."""
    try:
        return _TreeBuilder(text).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line + 1 if mark else 1
        if "nesting depth" in str(error.problem):
            raise NotYaml(line, TOO_DEEP) from None
        tabs = "\t" in "".join(text.split("\n")[line - 1 : line])
        hint = "; indent with spaces, not tabs" if tabs else "; check the indentation, colons and brackets"
        raise NotYaml(line, printable(f"not YAML: {error.problem}{hint}")) from None
    except yaml.reader.ReaderError as error:
        line = text.encode()[: error.position].count(b"\n") + 1
        raise NotYaml(line, "not YAML: it holds a control character") from None


def lines_of(text: str, locs: list[KeyPath]) -> list[int | None]:
    """The line of each key path, or of the nearest part around it. JSON is YAML enough for this."""
    builder = _TreeBuilder(text, watched={loc[:end] for loc in locs for end in range(1, len(loc) + 1)})
    try:
        builder.document()
    except (NotYaml, yaml.YAMLError):
        return [None] * len(locs)
    lines = builder.lines
    return [
        next((lines[loc[:end]] for end in range(len(loc), 0, -1) if loc[:end] in lines), None) for loc in locs
    ]


class _TreeBuilder:
    def __init__(self, text: str, watched: set[KeyPath] | None = None) -> None:
        self._events: Iterator[Any] = yaml.parse(text, _Parser)
        self._watched = watched or set()
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self._aliased_values = 0
        self.lines: dict[KeyPath, int] = {}

    def document(self) -> Any:
        documents: list[Any] = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (tree := self._node(event, ())) is not None:
                if documents:
                    raise NotYaml(_line(event), "a second document starts here; a catalog is one document")
                documents.append(tree)
        return documents[0] if documents else None

    def _node(self, event: Any, loc: KeyPath) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._aliased(event)
        if len(loc) >= MAX_NESTING:
            raise NotYaml(_line(event), TOO_DEEP)
        values_before = self._values
        self._values += 1
        node: Any
        if isinstance(event, yaml.ScalarEvent):
            node = None if not event.style and event.value in _NULLS else event.value
        elif isinstance(event, yaml.MappingStartEvent):
            node = self._mapping(loc)
        else:
            items = self._until(yaml.SequenceEndEvent)
            node = [self._child(item, item, (*loc, index)) for index, item in enumerate(items)]
        if event.anchor:
            self._anchors[event.anchor] = node, self._values - values_before
        return node

    def _aliased(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            raise NotYaml(_line(event), f"the alias {quoted(event.anchor)} has no complete anchor before it")
        node, size = self._anchors[event.anchor]
        self._values += size
        self._aliased_values += size
        if self._aliased_values > MAX_ALIASED_VALUES:
            raise NotYaml(_line(event), f"aliases stand for more than {MAX_ALIASED_VALUES:,} values")
        return node

    def _mapping(self, loc: KeyPath) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        first_lines: dict[str, int] = {}
        for event in self._until(yaml.MappingEndEvent):
            key = self._key(event, loc)
            if key in first_lines:
                cause = f"the key {quoted(key)} is repeated from line {first_lines[key]}; keep one"
                raise NotYaml(_line(event), cause)
            first_lines[key] = _line(event)
            value = self._child(event, next(self._events), (*loc, key))
            if key != _MERGE:
                own[key] = value
                continue
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    raise NotYaml(_line(event), f"{_MERGE} must be followed by an alias of a mapping")
                merged = source | merged
        return merged | own if merged else own

    def _key(self, event: Any, loc: KeyPath) -> str:
        node = self._node(event, (*loc, ""))
        key = event.value if isinstance(event, yaml.ScalarEvent) else node
        if not isinstance(key, str):
            raise NotYaml(_line(event), f"a key must be a name, not {quoted(key)}")
        return key.strip()

    def _child(self, start: Any, event: Any, loc: KeyPath) -> Any:
        if loc in self._watched:
            self.lines[loc] = _line(start)
        return self._node(event, loc)

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self._events), end):
            yield event


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
