"""Writes the module's sources out for a firmware build, with a lab's own laws, as many files or as one."""

import re
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path

from groundstation.errors import InputError
from groundstation.onboard.law_wrapping import checked, wrapped
from groundstation.onboard.laws import Law
from groundstation.onboard.name_isolation import isolated
from groundstation.onboard.tables import CORE_FOLDER

_ADAPTER_FOLDER = CORE_FOLDER.with_name("firmware")
_ADAPTER_FILE = "tumble_adapter.c"
_LAWS_FILE = "tumble_laws.c"
_SINGLE_FILE = "tumble_module.c"
_README_FILE = "README.md"
_OWN_LAWS_PLACEHOLDER = "laws/own.h"

_INCLUDE = re.compile(r'^[ \t]*#[ \t]*include[ \t]*"(?P<name>[^"]+)".*\n', re.MULTILINE)
_INCLUDE_GUARD = "#pragma once\n"
_STAMP = "/* Written by groundstation, which will replace it only while what follows has the checksum {:08x}. */\n"


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _own_laws_source(own: Sequence[Law]) -> str:
    """Return the C that defines a lab's own laws, and the table in which the core finds them."""
    parts = []
    pointers = []
    for place, law in enumerate(own):
        c_name = f"law_own_{place}"
        body = isolated(law.source, c_name, checked(law, law.source))
        parts.append(f"/* {law.name} */\n{wrapped(c_name, law, body)}\n")
        pointers.append(f"&{c_name}")
    if not pointers:
        pointers.append("NULL")  # C11 has no empty initializer
    parts.append("const tumble_own_laws TUMBLE_EXPORTED_LAWS = {{" + ", ".join(pointers) + "}};\n")
    return "".join(parts)


def laws_source(own: Sequence[Law]) -> str:
    """Return tumble_laws.c with every law pasted in, the lab's own included.

    That keeps the export one flat folder, in which every .c file is compiled.
    """

    def paste_law(include: re.Match[str]) -> str:
        name = include["name"]
        if name == _OWN_LAWS_PLACEHOLDER:
            return _own_laws_source(own)
        if name.startswith("laws/"):
            path = CORE_FOLDER / name
            return isolated(_read(path), f"law_{path.stem}")
        return include[0]

    return _INCLUDE.sub(paste_law, _read(CORE_FOLDER / _LAWS_FILE))


def _with_includes_pasted(source: str, files: Mapping[str, str]) -> str:
    """Return the source with each #include of one of the files replaced by its text, as a preprocessor would."""
    pasted: set[str] = set()

    def paste(include: re.Match[str]) -> str:
        name = include["name"]
        if name not in files:
            return include[0]  # one of the firmware's headers
        if name in pasted and _INCLUDE_GUARD in files[name]:
            return ""
        pasted.add(name)
        return _INCLUDE.sub(paste, files[name].replace(_INCLUDE_GUARD, ""))

    return _INCLUDE.sub(paste, source)


def _single_source(files: Mapping[str, str]) -> str:
    """Return the whole module as one C file."""
    # The headers come first, where no file's renaming can reach them.
    header_includes = ""
    sources = []
    for name, text in sorted(files.items()):
        if name.endswith(".h") and _INCLUDE_GUARD in text:
            header_includes += f'#include "{name}"\n'
        elif name.endswith(".c") and name not in (_ADAPTER_FILE, _LAWS_FILE):
            sources.append(isolated(text, name.removesuffix(".c")))
    source = "\n".join([header_includes, *sources, files[_LAWS_FILE], files[_ADAPTER_FILE]])
    return _with_includes_pasted(source, files)


def _stamped(text: str) -> str:
    """Return generated text under a line with its checksum, by which a later export can tell that it is unedited."""
    return _STAMP.format(zlib.crc32(text.encode())) + text


def core_sources(own: Sequence[Law]) -> dict[str, str]:
    """Return the text of each file of the flight core by its name, with a lab's own laws built in."""
    files = {path.name: _read(path) for path in CORE_FOLDER.glob("*.*")}
    files[_LAWS_FILE] = laws_source(own)
    return files


def _files_to_export(own: Sequence[Law], single_file: bool) -> dict[str, str]:
    """Return the text of each file of the export, by its name."""
    files = core_sources(own) | {path.name: _read(path) for path in _ADAPTER_FOLDER.iterdir()}
    if single_file:
        return {_SINGLE_FILE: _stamped(_single_source(files)), _README_FILE: files[_README_FILE]}
    files[_LAWS_FILE] = _stamped(files[_LAWS_FILE])
    return files


def _may_replace(path: Path, new_text: str) -> bool:
    """Return whether writing the file would lose nothing of the user's."""
    if not path.exists():
        return True
    old_text = path.read_bytes().decode(errors="replace")
    if old_text == new_text:
        return True
    _, _, below_stamp = old_text.partition("\n")
    return old_text == _stamped(below_stamp)


def _holds_other_form(folder: Path, single_file: bool) -> bool:
    if single_file:
        return (folder / _ADAPTER_FILE).exists()
    return (folder / _SINGLE_FILE).exists()


def export_sources(folder: Path, own: Sequence[Law] = (), single_file: bool = False) -> None:
    """Write the module into the folder. Refuse to overwrite a file that may hold the user's own changes."""
    files = _files_to_export(own, single_file)
    if _holds_other_form(folder, single_file):
        raise InputError(f"{folder} holds the module in its other form, and both would be built. Use a new folder.")
    for name, text in files.items():
        if not _may_replace(folder / name, text):
            raise InputError(f"{folder / name} exists and differs from ours. Move it away, or export to a new folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_bytes(text.encode())
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from error
