"""Reading and writing YAML, with limits, and with errors that give the file and line.

YAML 1.1 reads `010` as 8, `1:30` as 90 and `no` as false, but `1e3` as text. So values are read as they were typed,
and the caller, who knows what each one means, converts them.
"""

import os
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Any, Self

import yaml

from groundstation.errors import InputError
from groundstation.files.atomic import replace_text
from groundstation.files.text import as_utf8, is_legacy_encoded, printable, read_bytes

MAX_BYTES = 1_000_000
MAX_DEPTH = 10
_COMMENT_WIDTH = 118
_TEXT_TAG = "tag:yaml.org,2002:str"
_NULL_TAG = "tag:yaml.org,2002:null"
_NO_BREAK_SPACE = "\xa0"
# Text that is pasted from a web page can have no-break spaces where YAML needs plain ones. Those within words stay.
_NO_BREAK_SPACE_AS_LAYOUT = re.compile(r"(?<!\w)\xa0|\xa0(?![^\s#:])")
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Unquoted(str):
    """The text of a value that YAML would take for a number, a date or a boolean. It is written back as it was."""

    tag: str

    def __new__(cls, text: str, tag: str = _TEXT_TAG) -> Self:
        value = super().__new__(cls, text)
        value.tag = tag
        return value

    @property
    def is_false(self) -> bool:
        """Whether YAML takes it for false or for zero."""
        return re.fullmatch(r"false|no|off|[+-]?0*\.?0*", self.lower()) is not None


@dataclass(frozen=True)
class Document:
    """What a YAML file holds, and what would be lost if it were written again."""

    content: dict[str, Any]  # of text, `Unquoted` text, None, lists and dictionaries
    has_remarks: bool  # It has comments or repeated keys, which `content` lacks.
    has_guessed_text: bool  # Some of `content` was decoded from a legacy code page, and may be garbled.
    shortened_keys: tuple[str, ...] = ()  # YAML took part of what was typed after each for a comment, tag or anchor.


def _check_structure(path: Path, text: str) -> None:
    """Refuse aliases and deep nesting, with which a small file could exhaust the memory or the stack."""
    depth = 0
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            depth += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            depth -= 1
        if depth > MAX_DEPTH or isinstance(event, yaml.AliasEvent):
            assert event.start_mark
            raise InputError(
                f"{path}, line {event.start_mark.line + 1}: aliases, and nesting beyond {MAX_DEPTH} levels, "
                "are not accepted. Write plain `name: value` lines."
            )


def _compose(path: Path, text: str) -> yaml.Node | None:
    """Return the root of the file's tree of nodes, or None if it is empty."""
    try:
        _check_structure(path, text)
        root: yaml.Node | None = yaml.compose(text, _Loader)
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{path}, line {mark.line + 1}" if mark else path
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(f"{where}: not valid YAML ({problem}). Write `name: value` lines, without tabs.") from error
    return root


def _as_typed(path: Path, node: yaml.Node) -> Any:
    """Return a node's value, with each scalar as the text that was typed."""
    if isinstance(node, yaml.SequenceNode):
        return [_as_typed(path, item) for item in node.value]
    if isinstance(node, yaml.MappingNode):
        mapping = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(
                    f"{path}, line {key.start_mark.line + 1}: a name cannot be a list or a group. "
                    "Put quotes around text that has brackets."
                )
            mapping[_as_typed(path, key)] = _as_typed(path, value)
        return mapping
    if node.tag == _NULL_TAG:
        return None
    if node.tag == _TEXT_TAG:
        return node.value
    return Unquoted(node.value, node.tag)


def _all_nodes(node: yaml.Node) -> Iterator[yaml.Node]:
    """Yield a node and every node within it."""
    yield node
    if isinstance(node, yaml.SequenceNode):
        for item in node.value:
            yield from _all_nodes(item)
    elif isinstance(node, yaml.MappingNode):
        for key, value in node.value:
            yield key
            yield from _all_nodes(value)


def _has_repeated_key(node: yaml.Node) -> bool:
    if not isinstance(node, yaml.MappingNode):
        return False
    distinct_keys = {key.value for key, _ in node.value}
    return len(distinct_keys) < len(node.value)


def _shortened_keys(root: yaml.MappingNode, text: str) -> tuple[str, ...]:
    """Return the top-level keys whose unquoted value is not all that follows them on their line."""
    if root.flow_style:
        return ()
    lines = text.splitlines()
    keys = []
    for key, value in root.value:
        is_one_plain_line = isinstance(value, yaml.ScalarNode) and not value.style
        if not is_one_plain_line or value.end_mark.line != key.end_mark.line:
            continue
        _, _, typed = lines[key.end_mark.line][key.end_mark.column :].partition(":")
        if typed.strip() != value.value:
            keys.append(key.value)
    return tuple(keys)


def read_document(path: Path) -> Document:
    """Read a file of `name: value` lines, with each value as it was typed."""
    data = read_bytes(path, MAX_BYTES)
    text = _NO_BREAK_SPACE_AS_LAYOUT.sub(" ", as_utf8(data).decode())
    root = _compose(path, text)
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path} holds no `name: value` lines. Restore it from a copy.")
    content = _as_typed(path, root)
    nodes = list(_all_nodes(root))
    all_text = "".join(node.value for node in nodes if isinstance(node, yaml.ScalarNode))
    has_comments = text.count("#") > all_text.count("#")
    has_repeated_keys = any(_has_repeated_key(node) for node in nodes)
    return Document(
        content,
        has_remarks=has_comments or has_repeated_keys,
        has_guessed_text=not all_text.isascii() and is_legacy_encoded(data),
        shortened_keys=_shortened_keys(root, text),
    )


def guessed_text_warning(path: Path) -> str:
    """Return the warning for a file whose `has_guessed_text` is true."""
    return (
        f"{path} is not saved as UTF-8, so it was read as Windows-1252, and its accented or non-Latin letters "
        "may be wrong. Open it in a text editor and save it as UTF-8."
    )


def encoding_warnings(path: Path) -> tuple[str, ...]:
    """Return a warning if the file's values may be garbled. A file that cannot be read gives none."""
    try:
        if is_legacy_encoded(read_bytes(path, MAX_BYTES)) and read_document(path).has_guessed_text:
            return (guessed_text_warning(path),)
    except InputError:
        pass  # Whoever needs the file's content reports that.
    return ()


def read_nodes(path: Path) -> list[tuple[str, yaml.Node, int]]:
    """Return each top-level name with its value's node and its line, for callers whose errors give the line."""
    text = as_utf8(read_bytes(path, MAX_BYTES)).decode().replace(_NO_BREAK_SPACE, " ")
    root = _compose(path, text)
    if not isinstance(root, yaml.MappingNode) or not all(isinstance(name, yaml.ScalarNode) for name, _ in root.value):
        raise InputError(f"{path} holds no `name: value` lines. Write one a line, with a space after the colon.")
    return [(name.value.strip(), value, name.start_mark.line + 1) for name, value in root.value]


def as_builtin(value: Any) -> Any:
    """Return a NumPy scalar as Python's own number, boolean or text, and any other value as it is."""
    if getattr(value, "shape", None) == ():
        return value.item()
    return value


class _Dumper(yaml.SafeDumper):
    """Writes no aliases, which are not read, and knows enums, NumPy scalars and `Unquoted` text."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_data(self, data: Any) -> yaml.Node:
        if isinstance(data, Unquoted):
            return self.represent_scalar(data.tag, str(data))
        if isinstance(data, Enum):
            return super().represent_data(data.value)
        return super().represent_data(as_builtin(data))


def yaml_text(content: Mapping[str, Any]) -> str:
    """Return the YAML for a mapping, with its keys in their own order."""
    return yaml.dump(dict(content), Dumper=_Dumper, sort_keys=False, allow_unicode=True)


def one_line_text(value: list[Any] | dict[str, Any]) -> str:
    """Return a list or a group as one line of YAML, such as `[windy, low sun]`."""
    text = yaml.dump(
        value, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=True, width=MAX_BYTES
    )
    return text.strip()


def write_mapping(path: Path, content: Mapping[str, Any], comments: Sequence[str] = ()) -> None:
    """Replace the file with a mapping, under a heading of comments."""
    heading = ""
    for comment in comments:
        for line in textwrap.wrap(printable(comment), _COMMENT_WIDTH):
            heading += f"# {line}\n"
    replace_text(path, heading + yaml_text(content))


def _nearest_existing_parent(path: Path) -> Path:
    parent = path.resolve().parent
    while not parent.exists() and parent != parent.parent:
        parent = parent.parent
    return parent


def check_replaceable(path: Path, first_comment: str) -> None:
    """Raise InputError, before long work begins, if its result could not be written to this path.

    The result may replace only an empty file, or an earlier result of its kind, which begins with `first_comment`.
    """
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{path} is to be a YAML file. End its name with .yaml.")
    has_content = path.exists() and path.stat().st_size > 0
    if has_content and not read_bytes(path, MAX_BYTES).startswith(f"# {first_comment}".encode()):
        raise InputError(f"{path} exists, and holds something else. Choose another name.")
    folder = _nearest_existing_parent(path)
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"Nothing can be written in {folder}. Choose another place.")
