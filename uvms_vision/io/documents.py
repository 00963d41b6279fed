"""YAML and JSON typed by hand: read as the writer meant, or refused by line and key.

PyYAML parses, but values are built here. Its own rules read `1e-3` as text, `010` as eight and
`1:30` as ninety, and let the second of two equal keys win in silence.
"""

import logging
import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from itertools import pairwise
from typing import Any

import yaml

from uvms_vision.errors import InputError
from uvms_vision.io.text import UNDECODABLE, PathLike, listed, naming, printable, read_text
from uvms_vision.settings import AnySettings, Settings, unknown_key

MAX_DEPTH = 32
MAX_VALUES = 100_000
"""With every alias expanded."""

_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_REAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|nan)", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+,[0-9]+([eE][-+]?[0-9]+)?")
_WORDS = {
    **dict.fromkeys(["true", "yes", "on"], True),
    **dict.fromkeys(["false", "no", "off"], False),
    **dict.fromkeys(["null", "~", ""], None),
}
_CURLY_QUOTES = ("\N{LEFT DOUBLE QUOTATION MARK}", "\N{LEFT SINGLE QUOTATION MARK}")
_OF_ROS = ("use_sim_time", "qos_overrides")
_TAB_WIDTHS = (2, 4, 8)
_LONG_TEXT = 2**15
"""Longer text goes to libyaml, which is twenty times as fast, but whose errors say less."""
_FAST_LOADER = getattr(yaml, "CSafeLoader", None)
_NOT_UNICODE = "is not UTF-8 or UTF-16 text; save the file as UTF-8"
_STUMBLES = {
    r"^ *```": "remove the ``` lines of the Markdown fence",
    r"^ *(//|/\* )|^[^#\n]*, *// ": "a comment starts with #, in JSON too",
    rf"^[^#\n]*{UNDECODABLE}": _NOT_UNICODE,
}
_log = logging.getLogger(__name__)


class _TooManyError(InputError):
    def __init__(self, limit: int) -> None:
        super().__init__(f"holds more than the limit of {limit} values, counting aliases")


def read_document(path: PathLike, most_values: int = MAX_VALUES) -> dict[str, Any]:
    """Read a YAML or JSON file of keys and values. Keys are always text; an empty file gives `{}`."""
    text = read_text(path)
    with naming(path):
        return parse_document(text, most_values)


def read_settings(path: PathLike, defaults: AnySettings) -> AnySettings:
    """Apply a YAML file, plain or shaped as a ROS parameter file for one node, to `defaults`."""
    document = read_document(path)
    with naming(path):
        nodes = _ros_parameters(document)
        if len(nodes) > 1:
            raise InputError(f"holds parameters for several nodes ({printable(', '.join(nodes))}); keep one")
        for parameters in nodes.values():
            document = {key: value for key, value in parameters.items() if key != "use_sim_time"}
        return defaults.updated(document)


def read_node_settings(
    path: PathLike, defaults: AnySettings, nodes: Sequence[str], groups: Sequence[str] = ()
) -> AnySettings:
    """As `read_settings`, but from a parameter file for any nodes it takes what would reach `nodes`.

    `groups` are further nodes, whose settings lie in the group of `defaults` that has their name.
    """
    document = read_document(path)
    sections = _ros_parameters(document)
    prefixes = {**dict.fromkeys(nodes, ""), **{node: f"{node}." for node in groups}}
    ours = {
        name: sorted({prefixes[node] for node in reached})
        for name in sections
        if (reached := [node for node in prefixes if fnmatchcase(node, name.rpartition("/")[2])])
    }
    with naming(path):
        if not sections:
            return defaults.updated(document)
        if stray := _outside_nodes(document):
            raise InputError(f"{printable(stray)}: lies outside any node's ros__parameters")
        if not ours:
            raise InputError(f"holds no parameters for {' or '.join(prefixes)}, only for {listed(sections)}")
        named = [name.rpartition("/")[2] for name in ours if not name.endswith("*")]
        if len(set(named)) < len(named):
            raise InputError(f"holds parameters for several vehicles ({listed(ours)}); keep one")
        for name, reached in ours.items():
            for key, value in sections[name].items():
                if key.partition(".")[0] not in _OF_ROS:
                    # A wildcard reaches other nodes too, so a key that we do not know may be theirs.
                    places = _places(path, key, reached, defaults) if name.endswith("*") else reached
                    defaults = defaults.updated({prefix + key: value for prefix in places})
    return defaults


def _places(path: PathLike, key: str, prefixes: Sequence[str], defaults: Settings) -> list[str]:
    """The groups that have `key`; if none does, a warning."""
    names = [name for name, _, _ in defaults.describe()]
    known = {
        prefix: {name.removeprefix(prefix).partition(".")[0] for name in names if name.startswith(prefix)}
        for prefix in prefixes
    }
    places = [prefix for prefix in prefixes if key.partition(".")[0] in known[prefix]]
    if not places:
        _log.warning(
            "%s: ignoring %s: %s", path, printable(key), unknown_key(key, set().union(*known.values()))
        )
    return places


def _ros_parameters(document: dict[str, Any], namespace: str = "") -> dict[str, dict[str, Any]]:
    found = {}
    for key, value in document.items():
        if key == "ros__parameters" and isinstance(value, dict | None):
            found[namespace] = value or {}
        elif isinstance(value, dict):
            found.update(_ros_parameters(value, f"{namespace}/{key.lstrip('/')}"))
    return found


def _outside_nodes(document: dict[str, Any]) -> str:
    """The first value that no node would get, as under a misspelt `ros__parameters`."""
    for key, value in document.items():
        if key != "ros__parameters" and value is not None:
            if not isinstance(value, dict):
                return key
            if inner := _outside_nodes(value):
                return f"{key}.{inner}"
    return ""


def parse_document(text: str, most_values: int = MAX_VALUES) -> dict[str, Any]:
    """As `read_document`, for text that is already read."""
    # OpenCV's first line is not valid YAML. A comment may have been put above it.
    text = re.sub(r"(?m)^[ \t]*%YAML:1\.\d", "", text, count=1)
    readings, errors = [], []
    # YAML forbids tabs. They are safe to accept when their width makes no difference.
    for spaced in dict.fromkeys(text.expandtabs(width) for width in _TAB_WIDTHS):
        try:
            readings.append(_parse(spaced, most_values))
        except _TooManyError as error:
            raise InputError(str(error)) from None
        except InputError as error:
            errors.append(error)
    if not readings:
        hint = "; the file has tabs, so try spaces" if re.search(r"^ *\t", text, re.MULTILINE) else ""
        raise InputError(f"{errors[0]}{hint}")
    if len(readings) > 1 and len({repr(reading) for reading in readings}) > 1:
        line = text.count("\n", 0, text.index("\t")) + 1
        raise InputError(f"line {line}: the meaning depends on the width of a tab; use spaces")
    return readings[0]


def _parse(text: str, most_values: int) -> dict[str, Any]:
    try:
        roots = [root for root in _composed(text, most_values) if root.value != ""]
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        started = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
        where = f"line {mark.line + 1 if mark else 1}"
        raise InputError(_likely_cause(text) or f"{where}: {printable(error.problem)}{started}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"line {line}: holds a control character") from None
    if not roots:
        return {}
    if len(roots) > 1:
        raise _refusal(roots[1], "", "a second document starts here; keep one")
    if not isinstance(roots[0], yaml.MappingNode):
        raise _refusal(roots[0], "", "expected lines of 'key: value'")
    return _Builder(most_values).build(roots[0], "", 0)


def _composed(text: str, most_values: int) -> Iterator[Any]:
    if len(text) < _LONG_TEXT or _FAST_LOADER is None:
        return yaml.compose_all(text, _ShallowLoader)
    # Its composer has no limits, so they are checked on the stream of events first.
    depth = values = 0
    for event in yaml.parse(text, _FAST_LOADER):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        values += isinstance(event, yaml.NodeEvent)
        if depth > MAX_DEPTH:
            raise _refusal(event, "", f"nested deeper than the limit of {MAX_DEPTH}")
        if values > most_values:
            raise _TooManyError(most_values)
    return yaml.compose_all(text, _FAST_LOADER)


def _likely_cause(text: str) -> str | None:
    """What the parser stumbled over, where its own words would not tell."""
    for pattern, cause in _STUMBLES.items():
        if found := re.search(pattern, text, re.MULTILINE):
            line = text.count("\n", 0, found.start()) + 1
            return f"line {line}: {cause}"
    return None


def _refusal(node: Any, key: str, cause: str) -> InputError:
    return InputError(f"line {node.start_mark.line + 1}: {printable(key) + ': ' if key else ''}{cause}")


def _comma_refusal(node: yaml.Node, key: str, number: str) -> InputError:
    cause = f"'{number}' looks like a decimal comma; write {number.replace(',', '.')}"
    return _refusal(node, key, f"{cause}, or put a space after a comma that separates values")


class _ShallowLoader(yaml.SafeLoader):
    """Stops at `MAX_DEPTH`, long before the parser's recursion would overflow."""

    depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise _refusal(self.peek_event(), "", f"nested deeper than the limit of {MAX_DEPTH}")
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def scan_flow_scalar(self, style: Any) -> Any:
        try:
            return super().scan_flow_scalar(style)
        except (OverflowError, ValueError):
            raise InputError(f"line {self.line + 1}: a \\U escape names no character") from None


class _Builder:
    """Turns parsed nodes into dicts, lists and scalars, counting them as aliases multiply them."""

    def __init__(self, most_values: int) -> None:
        self._values, self._most_values = 0, most_values

    def build(self, node: yaml.Node, key: str, depth: int) -> Any:
        self._values += 1
        if self._values > self._most_values:
            raise _TooManyError(self._most_values)
        if depth > MAX_DEPTH:
            raise _refusal(node, "", f"aliases nest deeper than the limit of {MAX_DEPTH}")
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key, depth)
        if isinstance(node, yaml.SequenceNode):
            _refuse_split_numbers(node.value, key)
            return [self.build(item, key, depth + 1) for item in node.value]
        return _scalar(node, key)

    def _mapping(self, node: yaml.MappingNode, parent: str, depth: int) -> dict[str, Any]:
        for (name, value), (following, _) in pairwise(node.value):
            if _touching(value, following) and _DECIMAL_COMMA.fullmatch(number := _joined(value, following)):
                raise _comma_refusal(value, f"{parent}.{name.value}".lstrip("."), number)
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for name, value in node.value:
            if not isinstance(name, yaml.ScalarNode):
                raise _refusal(name, parent, "a key must be plain text")
            key = f"{parent}.{name.value}".lstrip(".")
            if name.value in own:
                raise _refusal(name, key, "is given twice")
            content = self.build(value, key, depth + 1)
            if name.value != "<<":
                own[name.value] = content
                continue
            for source in content if isinstance(content, list) else [content]:
                if not isinstance(source, dict):
                    raise _refusal(name, key, "can only merge groups of keys")
                merged = source | merged
        return merged | own


def _scalar(node: Any, key: str) -> Any:
    text = node.value
    if UNDECODABLE in text:
        raise _refusal(node, key, _NOT_UNICODE)
    if node.style:
        return text
    if text.startswith(_CURLY_QUOTES):
        raise _refusal(node, key, "has curly quotes; use straight ones")
    try:
        number = parse_number(text)
    except InputError as error:
        raise _refusal(node, key, str(error)) from None
    return _WORDS.get(text.lower(), text) if number is None else number


def parse_number(text: str) -> int | float | None:
    """The number that `text` spells, or None if it is a word."""
    if _DECIMAL_COMMA.fullmatch(text):
        raise InputError(f"'{text}' has a decimal comma; write {text.replace(',', '.')}")
    if _INTEGER.fullmatch(text):
        return int(text)
    if _REAL.fullmatch(text):
        return float(text)
    return float(text.replace(".", "")) if _NOT_FINITE.fullmatch(text) else None


def _refuse_split_numbers(items: list[yaml.Node], key: str) -> None:
    """Refuse `[0,5, 1,5]` and `[0,068]`, but not `[640,480]` or `[1,0,0, 0,1,0]`."""
    runs: list[list[yaml.Node]] = []
    for item in items:
        if runs and _touching(runs[-1][-1], item):
            runs[-1].append(item)
        else:
            runs.append([item])
    spaced_pairs = len(runs) > 1 and all(len(run) <= 2 for run in runs)
    for run in runs:
        for whole, fraction in pairwise(run):
            number = _joined(whole, fraction)
            if _DECIMAL_COMMA.fullmatch(number) and (spaced_pairs or re.match(r"0[0-9]", fraction.value)):
                raise _comma_refusal(whole, key, number)


def _touching(first: Any, second: Any) -> bool:
    """Whether only a comma lies between two unquoted scalars."""
    plain = all(isinstance(node, yaml.ScalarNode) and not node.style for node in (first, second))
    return plain and second.start_mark.index == first.end_mark.index + 1


def _joined(first: yaml.Node, second: yaml.Node) -> str:
    return f"{first.value},{second.value}"
