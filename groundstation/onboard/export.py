"""Writes the module's sources out for a firmware build, with a lab's own laws, as many files or as one."""

import re
import zlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from groundstation.errors import InputError
from groundstation.onboard.law_wrapping import checked, wrapped
from groundstation.onboard.laws import Law, without_comments
from groundstation.onboard.tables import CORE_FOLDER

_ADAPTER_FOLDER = CORE_FOLDER.with_name("firmware")
_ADAPTER, _LAWS, _SINGLE = "tumble_adapter.c", "tumble_laws.c", "tumble_module.c"
_INCLUDE = re.compile(r'^[ \t]*#[ \t]*include[ \t]*"([^"]+)".*\n', re.MULTILINE)
_FIXED_NAMES = {"law_settings", "law_state", "law_record", "reset", "step"}
_STAMP = "/* Written by groundstation, which will replace it only while what follows has the checksum {:08x}. */\n"


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _flattened(code: str, group: str, mark: str) -> str:
    """With each such group, from the innermost out, replaced by the mark."""
    while (flatter := re.sub(group, mark, code)) != code:
        code = flatter
    return code


def _top_level_names(source: str) -> set[str]:
    """Its functions, constants, types, tags and enumerators."""
    code = re.sub(r"^\s*#(.*\\\n)*.*", "", without_comments(source), flags=re.MULTILINE)
    code = _flattened(code, r"\([^()]*\)|\[[^][]*\]", "")
    names = set(re.findall(r"\b(?:struct|union|enum)\s+(\w+)\s*\{", code))
    for enumerators in re.findall(r"\benum\b[^{};]*\{([^{}]*)\}", code):
        names |= set(re.findall(r"(?:^|,)\s*(\w+)", enumerators))
    code = re.sub(r"=[^;,]*", "", _flattened(code, r"\{[^{}]*\}", "\0"))
    return names | set(re.findall(r"[\w*,\0]\s*\b([A-Za-z_]\w*)\s*(?=[;,\0])", code)) - {"struct", "enum", "union"}


@cache
def _header_words() -> frozenset[str]:
    return frozenset(re.findall(r"\w+", " ".join(without_comments(_text(path)) for path in CORE_FOLDER.glob("*.h"))))


def _confined(source: str, prefix: str, within: str | None = None) -> str:
    """So that its names and macros clash with no other file's. `within` is the source with what goes around it."""
    our_members = set(re.findall(r"(?:\.|->)\s*([A-Za-z_]\w*)", source)) & _header_words()
    linked = {word for word in _header_words() if word.startswith("tumble_")}
    names = sorted(_top_level_names(source) - _FIXED_NAMES - our_members - linked)
    macros = re.findall(r"^\s*#\s*define\s+(?!LAW_PREDICTION\b)(\w+)", without_comments(source), re.MULTILINE)
    before = [f"#define {name} {name}_in_{prefix}" for name in names]
    return "\n".join([*before, within or source, *(f"#undef {name}" for name in (*names, *macros)), ""])


def laws_source(own: Sequence[Law]) -> str:
    """The export stays one flat folder in which every .c file is compiled."""
    c_names = [f"law_own_{place}" for place in range(len(own))]
    own_text = "".join(
        f"/* {law.name} */\n{wrapped(name, law, _confined(law.source, name, checked(law, law.source)))}\n"
        for law, name in zip(own, c_names, strict=True)
    )
    pointers = ", ".join(f"&{name}" for name in c_names) or "NULL"
    own_text += f"const tumble_own_laws TUMBLE_EXPORTED_LAWS = {{{{{pointers}}}}};\n"

    def inline(include: re.Match[str]) -> str:
        if not include[1].startswith("laws/"):
            return include[0]
        path = CORE_FOLDER / include[1]
        return own_text if path.name == "own.h" else _confined(_text(path), f"law_{path.stem}")

    return _INCLUDE.sub(inline, _text(CORE_FOLDER / _LAWS))


def _joined(files: dict[str, str]) -> str:
    included: set[str] = set()

    def inline(include: re.Match[str]) -> str:
        name = include[1]
        if name not in files:
            return include[0]  # the firmware's
        if name in included and "#pragma once" in files[name]:
            return ""
        included.add(name)
        return _INCLUDE.sub(inline, files[name].replace("#pragma once\n", ""))

    core = sorted(name for name in files if name.endswith(".c") and name not in (_ADAPTER, _LAWS))
    parts = [_confined(files[name], name.removesuffix(".c")) for name in core]
    headers = "".join(
        f'#include "{name}"\n' for name in sorted(files) if "#pragma once" in files[name] and name[-1] == "h"
    )
    return _INCLUDE.sub(inline, "\n".join([headers, *parts, files[_LAWS], files[_ADAPTER]]))


def _stamped(text: str) -> str:
    return _STAMP.format(zlib.crc32(text.encode())) + text


def _is_ours(path: Path, text: str) -> bool:
    found = path.read_bytes().decode(errors="replace")
    return found in (text, _stamped(found.partition("\n")[2]))


def export_sources(folder: Path, own: Sequence[Law] = (), single_file: bool = False) -> None:
    """Refuses to overwrite a file that may hold the user's own changes."""
    files = {path.name: _text(path) for path in (*CORE_FOLDER.glob("*.*"), *_ADAPTER_FOLDER.iterdir())}
    files[_LAWS] = laws_source(own)
    if single_file:
        files = {_SINGLE: _stamped(_joined(files)), "README.md": files["README.md"]}
    else:
        files[_LAWS] = _stamped(files[_LAWS])
    if (folder / (_ADAPTER if single_file else _SINGLE)).exists():
        raise InputError(f"{folder} holds the module in its other form, and both would be built. Use a new folder.")
    for name, text in files.items():
        if (folder / name).exists() and not _is_ours(folder / name, text):
            raise InputError(f"{folder / name} exists and differs from ours. Move it away, or export to a new folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_bytes(text.encode())
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from error
