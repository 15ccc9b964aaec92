"""What a law's C file declares. It is read as text, so that nothing is compiled or run to know a law's settings."""

import re
import zlib
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from groundstation.errors import InputError
from groundstation.files.text import as_utf8, parse_number, read_bytes
from groundstation.onboard.tables import CORE_FOLDER, OWN_LAW, SETTINGS, SLOTS, Setting
from groundstation.onboard.wire import LAW_RECORDS

FILE_STEM = re.compile(r"\w[\w-]{0,39}")
NEW_LAW = CORE_FOLDER.with_name("new_law.c")
_MAX_BYTES = 1_000_000
_LARGEST_FLOAT = 3e38
_RESERVED = ("law", "shape", "rehearsal")
_TEXT = r'"((?:[^"\\\n]|\\.)*)"'
_TEXT_OR_COMMENT = re.compile(rf"{_TEXT}|/\*.*?\*/|//[^\n]*", re.DOTALL)
_SETTING = re.compile(r"SETTING\s*\(\s*([A-Za-z_]\w*)\s*," + 3 * r"([^,()]*)," + rf"\s*{_TEXT}\s*,\s*{_TEXT}\s*\)")
_MARK = re.compile(
    r"\b(SETTING|RECORD)\s*\("
    r"|(?P<variable>(?<!const )\bstatic\b(?![^;=(]*\bconst\b)[^;=(\"]*[;=])"
    r'|(?P<include>#\s*include\s*"(?!(tumble_(law|math|types)|math|string|std\w+|float)\.h"))'
)
_RECORD = re.compile(r"RECORD\s*\(\s*([A-Za-z_]\w*)\s*\)")


@dataclass(frozen=True)
class Law:
    name: str  # a lab's own is named as its file is, with the .c
    settings: tuple[Setting, ...]  # its own, in the order of their slots
    records: tuple[str, ...]
    source: str = field(default="", repr=False)  # of a lab's own
    path: Path | None = field(default=None, compare=False)

    @property
    def number(self) -> int:
        return SETTINGS["law"].choices.index(OWN_LAW if self.source else self.name)

    @property
    def checksum(self) -> int:
        return zlib.crc32(self.source.encode())

    @property
    def version(self) -> str:
        """The checksum as trials, folders and messages give it. Empty for one of ours."""
        return f"{self.checksum:08x}" if self.source else ""


def without_comments(source: str) -> str:
    """Line numbers stay as they are."""
    return _TEXT_OR_COMMENT.sub(
        lambda found: found[0] if found[0][0] == '"' else " " + "\n" * found[0].count("\n"), source
    )


def _number(name: str, text: str, lowest: float = -_LARGEST_FLOAT, highest: float = _LARGEST_FLOAT) -> float:
    return parse_number(name, text.strip().rstrip("fF"), lowest, highest)


def _setting(found: re.Match[str] | None) -> Setting:
    if found is None:
        raise InputError('write SETTING(name, initial, lowest, highest, "unit", "description"), with plain numbers.')
    name, initial, lowest_text, highest_text, unit, help_text = found.groups()
    if name.lower() in _RESERVED:
        raise InputError(f"a setting cannot be called {name}, which a preset uses. Choose another name.")
    lowest = _number(f"the lowest {name}", lowest_text)
    highest = _number(f"the highest {name}", highest_text, lowest)
    initial_value = _number(f"the initial {name}", initial, lowest, highest)
    return Setting(name, "float", "f", True, initial_value, lowest, highest, unit, "Its own", help_text, ())


def _declarations(path: Path, source: str) -> tuple[tuple[Setting, ...], tuple[str, ...]]:
    code, settings, records = without_comments(source), [], []
    for mark in _MARK.finditer(code):
        try:
            if mark[1] == "SETTING":
                settings.append(_setting(_SETTING.match(code, mark.start())))
            elif mark["variable"]:
                raise InputError(
                    "a static variable would be spoiled by the selector, which tries both ways round on copies of "
                    "law_state. Move it into law_state, or make it const."
                )
            elif mark["include"]:
                raise InputError("a law is one file, so that a campaign can keep all of it. Paste that file in.")
            elif found := _RECORD.match(code, mark.start()):
                records.append(found[1])
            else:
                raise InputError("write RECORD(name), with nothing else in the brackets.")
        except InputError as error:
            raise InputError(f"{path}, line {code.count(chr(10), 0, mark.start()) + 1}: {error}") from None
    for kind, names, most in (("settings", [s.name for s in settings], len(SLOTS)), ("records", records, LAW_RECORDS)):
        if len(names) > most:
            raise InputError(f"{path} has {len(names)} {kind}, and the drone has room for {most}. Remove some.")
        if len({name.lower() for name in names}) < len(names):
            raise InputError(f"{path} has two {kind} whose names differ in letter case at most. Rename one.")
    return tuple(settings), tuple(records)


def read_law(path: Path) -> Law:
    if path.suffix != ".c" or not FILE_STEM.fullmatch(path.stem):
        raise InputError(f"{path} is no law's name. Call it like my_law.c, with up to 40 letters, digits, _ and -.")
    source = as_utf8(read_bytes(path, _MAX_BYTES)).decode()
    if not re.search(r"\bstep\b", without_comments(source)):
        raise InputError(f"{path} has no function `step`. `groundstation law new NAME` writes a law to start from.")
    return Law(path.name, *_declarations(path, source), source, path.resolve())


def our_source(name: str) -> str:
    return (CORE_FOLDER / "laws" / f"{name}.c").read_text(encoding="utf-8")


@cache
def our_law(name: str) -> Law:
    return Law(name, *_declarations(Path(f"{name}.c"), our_source(name)))
