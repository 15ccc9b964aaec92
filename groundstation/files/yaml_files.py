"""YAML with limits, and with errors that give the file and line."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from groundstation.errors import InputError
from groundstation.files.atomic import replace_text
from groundstation.files.text import as_utf8, read_bytes

MAX_BYTES = 1_000_000
MAX_DEPTH = 10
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


def write_mapping(path: Path, content: dict[str, Any]) -> None:
    replace_text(path, yaml.dump(content, Dumper=_Dumper, sort_keys=False, allow_unicode=True))
