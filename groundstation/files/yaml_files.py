"""YAML with limits, and with errors that give the file and line."""

import os
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import yaml

from groundstation.errors import InputError
from groundstation.files.atomic import replace_text
from groundstation.files.text import as_utf8, printable, read_bytes

MAX_BYTES = 1_000_000
MAX_DEPTH = 10
_COMMENT_WIDTH = 118
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def _check_shape(path: Path, text: str) -> None:
    depth = 0
    for event in yaml.parse(text, _Loader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH or isinstance(event, yaml.AliasEvent):
            assert event.start_mark
            raise InputError(
                f"{path}, line {event.start_mark.line + 1}: aliases, and nesting beyond {MAX_DEPTH} levels, "
                "are not accepted. Write plain `name: value` lines."
            )


def _read(path: Path, build: Callable[..., Any]) -> Any:
    text = as_utf8(read_bytes(path, MAX_BYTES)).decode().replace("\xa0", " ")
    try:
        _check_shape(path, text)
        return build(text, _Loader)
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{path}, line {mark.line + 1}" if mark else path
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(f"{where}: not valid YAML ({problem}). Write `name: value` lines, without tabs.") from error


def read_mapping(path: Path) -> dict[str, Any]:
    content = _read(path, yaml.load)
    if not isinstance(content, dict):
        raise InputError(f"{path} holds no `name: value` lines. Restore it from a copy.")
    return content


def read_nodes(path: Path) -> list[tuple[str, yaml.Node, int]]:
    """Each top-level name, value and line, as typed: YAML's own typing misreads `1e3`, `010` and `off`."""
    root = _read(path, yaml.compose)
    if not isinstance(root, yaml.MappingNode) or not all(isinstance(name, yaml.ScalarNode) for name, _ in root.value):
        raise InputError(f"{path} holds no `name: value` lines. Write one a line, with a space after the colon.")
    return [(name.value.strip(), value, name.start_mark.line + 1) for name, value in root.value]


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def write_mapping(path: Path, content: dict[str, Any], comments: Sequence[str] = ()) -> None:
    lines = (line for comment in comments for line in textwrap.wrap(printable(comment), _COMMENT_WIDTH))
    heading = "".join(f"# {line}\n" for line in lines)
    replace_text(path, heading + yaml.dump(content, Dumper=_Dumper, sort_keys=False, allow_unicode=True))


def check_replaceable(path: Path, first_comment: str) -> None:
    """Before long work, whose result may replace only an earlier one of its kind."""
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{path} is to be a YAML file. End its name with .yaml.")
    if (
        path.exists()
        and path.stat().st_size
        and not read_bytes(path, MAX_BYTES).startswith(f"# {first_comment}".encode())
    ):
        raise InputError(f"{path} exists, and holds something else. Choose another name.")
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"Nothing can be written in {folder}. Choose another place.")
