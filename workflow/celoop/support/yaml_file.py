"""YAML as people type it, with errors that name the line."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from celoop.support.errors import InputError
from celoop.support.settings import CommaNumber
from celoop.support.text import read_text

MAX_CHARACTERS = 2_000_000
MAX_VALUES = 200_000

_Model = TypeVar("_Model", bound=BaseModel)
_TAG = "tag:yaml.org,2002:"
# YAML 1.1 reads NO (the oxide) as false, 010 as 8, 12:00:00 as 43200 and 1e-6 as text.
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "merge": r"<<",
    "int": r"[-+]?\d+(_\d{3})*",
    # 7,1 is a number, but 1,500 could be either of two, and stays text.
    "float": r"(?![-+]?[1-9]\d{0,2},\d{3}$)[-+]?(\d+\.?\d*|\.\d+|\d+,\d+)([eE][-+]?\d+)?",
}
_PATH_KEYS = {"lattice", "file", "structure", "structures", "include", "exclude", "framework"}
_PATH_KEYS |= {"first", "second", "potcar_folder", "jobflow_store"}
# The search for data files tries both kinds of slash, so these keys keep their backslashes.
_SEARCHED_KEYS = {"data", "path"}
_CLOSED = r'"(?=[ ]*([,\]}#:\n]|\0))'
# The escapes that programs write. In a path, any other backslash is a Windows separator.
_WRITTEN_ESCAPE = r'\\([\\"/ \n]|x[0-9A-F]{2}|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})'
_VALID_QUOTED = re.compile(
    rf'"([^"\\\n]|{_WRITTEN_ESCAPE}|\\[0abtnvfreNLP_]|\\x[0-9a-f]{{2}})*+{_CLOSED}'
)
_RAW_QUOTED = re.compile(rf'"([^"\n]*+){_CLOSED}')
_TYPOGRAPHY = str.maketrans({"\u00a0": " ", "\u2212": "-", "\u201c": '"', "\u201d": '"'})
_MESSAGES = {
    "missing": "is required",
    "model_type": "must be a set of `key: value` pairs",
    "dict_type": "must be a set of `key: value` pairs",
    "list_type": "must be a list, such as [a, b]",
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers = {  # noqa: RUF012
        None: [(_TAG + name, re.compile(f"(?:{form})$")) for name, form in _SCALARS.items()]
    }

    def scan_flow_scalar(self, style: str) -> yaml.ScalarToken:
        """Take "runs\\data\\" as typed, where YAML would fail on its backslashes."""
        raw = _RAW_QUOTED.match(self.buffer, self.pointer)
        if raw is None or _VALID_QUOTED.match(self.buffer, self.pointer):
            return super().scan_flow_scalar(style)
        start = self.get_mark()
        self.forward(len(raw[0]))
        return yaml.ScalarToken(raw[1], False, start, self.get_mark(), style)


def _float(_: Any, node: Any) -> float:
    return CommaNumber(node.value) if "," in node.value else float(node.value)


_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value))
_Loader.add_constructor(_TAG + "float", _float)


class YamlFile:
    """A mapping read from YAML. Values directly under `text_keys` are never taken for numbers."""

    def __init__(self, path: Path, text_keys: Collection[str] = ()) -> None:
        self.path = path
        self._text_keys = text_keys
        self._values = 0
        text = read_text(path).translate(_TYPOGRAPHY)
        if len(text) > MAX_CHARACTERS:
            raise InputError(f"{path}: longer than the limit of {MAX_CHARACTERS:,} characters.")
        self._tab = _stray_tab(text)
        self._text = text.expandtabs(4)
        try:
            loader = _Loader(self._text)
            self._root = loader.get_single_node()
            if not isinstance(self._root, yaml.MappingNode):
                raise InputError(f"{path}: holds no `key: value` settings.")
            self._check(self._root)
            self.data: dict[Any, Any] = loader.construct_document(self._root)
        except yaml.MarkedYAMLError as error:
            line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
            begun = error.context_mark
            context = f" ({error.context}, begun on line {begun.line + 1})" if begun else ""
            raise InputError(
                f"{path}{line}: not valid YAML: {error.problem}{context}.{self._tab}"
            ) from error
        except InputError:
            raise
        except yaml.reader.ReaderError as error:
            line = f"line {self._text.count(chr(10), 0, error.position) + 1}"
            raise InputError(
                f"{path}, {line}: not valid YAML: it has a control character."
            ) from error
        except RecursionError as error:
            raise InputError(f"{path}: not valid YAML: it is nested too deeply.") from error
        except (yaml.YAMLError, ValueError) as error:
            raise InputError(f"{path}: not valid YAML: a value does not suit its type.") from error

    def validated(self, model: type[_Model], data: Any = None) -> _Model:
        """Return `data`, by default the file's own, as checked settings. Faults name their line."""
        try:
            return model.model_validate(self.data if data is None else data)
        except ValidationError as error:
            raise InputError(self.explain(error)) from error

    def explain(self, error: ValidationError) -> str:
        """A line for each fault that pydantic found in `data`: file, line, key and cause."""
        faults: dict[str, tuple[int, str]] = {}
        for details in error.errors():
            place = list(details["loc"])
            if details["type"] in ("unknown_key", "ambiguous_comma"):
                place.append(details["ctx"]["key"])
            key, line = self._locate(place, details["type"] == "missing")
            faults[key] = (line, _cause(details))
        # A value that may take several forms fails once for each. The deepest fault says most.
        deepest = [k for k in faults if not any(o.startswith((f"{k}.", f"{k}[")) for o in faults)]
        return (
            "\n".join(
                f"{self.path}, line {faults[key][0]}: {key or 'the config'}: {faults[key][1]}."
                for key in deepest[:10]
            )
            + self._tab
        )

    def _locate(self, place: Sequence[Any], missing: bool) -> tuple[str, int]:
        node: Any = self._root
        key, line = "", 1
        for depth, part in enumerate(place, start=1):
            pairs = node.value if isinstance(node, yaml.MappingNode) else []
            found = [(k, v) for k, v in pairs if str(k.value).lower() == str(part).lower()]
            if found:
                key, line, node = f"{key}.{part}", found[0][0].start_mark.line + 1, found[0][1]
            elif isinstance(node, yaml.SequenceNode) and part in range(len(node.value)):
                node = node.value[part]
                key, line = f"{key}[{part}]", node.start_mark.line + 1
            elif depth == len(place) and (missing or (pairs and part != "str")):
                key = f"{key}.{part}"
        return key.lstrip("."), line

    def _check(self, node: yaml.Node, under: str = "") -> None:
        self._values += 1
        if self._values > MAX_VALUES:
            raise InputError(f"{self.path}: holds more than the limit of {MAX_VALUES:,} values.")
        if isinstance(node, yaml.SequenceNode):
            for item in node.value:
                self._check(item, under)
        elif isinstance(node, yaml.MappingNode):
            self._check_keys(node)
            for key, value in node.value:
                self._check(value, str(key.value).strip().lower().replace("-", "_"))
        elif node.tag != _TAG + "null":
            if under in self._text_keys:
                node.tag = _TAG + "str"
            if under in _PATH_KEYS | _SEARCHED_KEYS:
                path = self._as_typed(node)
                node.value = path if under in _SEARCHED_KEYS else path.replace("\\", "/")

    def _as_typed(self, node: Any) -> str:
        """A path as typed: in "runs\\new", the backslash and the n are no line break."""
        typed = self._text[node.start_mark.index : node.end_mark.index]
        if typed.startswith('"') and "\\" in re.sub(_WRITTEN_ESCAPE, "", typed):
            return typed[1:-1]
        return str(node.value)

    def _check_keys(self, node: yaml.MappingNode) -> None:
        seen: dict[str, int] = {}
        previous = None
        for key, value in node.value:
            name, line = str(key.value), key.start_mark.line + 1
            touching = previous is not None and previous.end_mark.index + 1 == key.start_mark.index
            if previous and touching and name[:1].isdigit() and value.value == "":
                raise InputError(
                    f"{self.path}, line {line}: inside braces a comma separates items, so "
                    f"{previous.value},{name} is ambiguous. Write {previous.value}.{name}."
                )
            if name in seen:
                raise InputError(
                    f"{self.path}, line {line}: {name} is already given on line {seen[name]}. "
                    "Keep one."
                )
            seen[name], previous = line, value


def _stray_tab(text: str) -> str:
    """A sentence to add to an error, if tabs and spaces both indent the file."""
    tab = re.search(r"^ *\t\s*[^\s#]", text, re.MULTILINE)
    if tab is None or not re.search(r"^\t* +\t*[^\s#]", text, re.MULTILINE):
        return ""
    line = text.count("\n", 0, tab.end()) + 1
    return f" Line {line} is indented with a tab, and other lines with spaces. Use spaces only."


def _cause(details: ErrorDetails) -> str:
    message = _MESSAGES.get(details["type"], details["msg"].removeprefix("Value error, "))
    message = message.replace("Input should", "must").rstrip(".")
    found = details["input"]
    if details["type"] in ("value_error", "unknown_key", "missing") or isinstance(found, dict):
        return message
    comma = isinstance(found, str) and re.fullmatch(r"[-+]?[\d.]+,[\d,.]+", found)
    hint = ". Write numbers with a decimal point and no thousands separator" if comma else ""
    return f"{message}, but is {str(found)[:80]!r}{hint}"
