"""What a law's C file declares. It is read as text, so that nothing is compiled or run to know a law's settings."""

import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from groundstation.errors import InputError
from groundstation.files.text import as_utf8, parse_number, read_bytes
from groundstation.onboard.tables import CORE_FOLDER, OWN_LAW, SETTINGS, SLOTS, WIRE_TYPES, Setting
from groundstation.onboard.wire import LAW_RECORDS

FILE_STEM = re.compile(r"\w[\w-]{0,39}")
NEW_LAW = CORE_FOLDER.with_name("new_law.c")
_MAX_FILE_BYTES = 1_000_000
_LARGEST_FLOAT = 3e38
_RESERVED_NAMES = ("law", "shape", "rehearsal")  # a preset gives these beside a law's own settings

_IDENTIFIER = r"[A-Za-z_]\w*"
_STRING_CONTENT = r'(?:[^"\\\n]|\\.)*'
_STRING_OR_COMMENT = re.compile(rf'(?P<string>"{_STRING_CONTENT}")|/\*.*?\*/|//[^\n]*', re.DOTALL)
_SETTING = re.compile(
    rf"SETTING\s*\(\s*(?P<name>{_IDENTIFIER})\s*,"
    r"(?P<initial>[^,()]*),(?P<lowest>[^,()]*),(?P<highest>[^,()]*),"
    rf'\s*"(?P<unit>{_STRING_CONTENT})"\s*,\s*"(?P<help>{_STRING_CONTENT})"\s*\)'
)
_RECORD = re.compile(rf"RECORD\s*\(\s*(?P<name>{_IDENTIFIER})\s*\)")
# The start of each declaration, and of each thing that a law may not have.
_MARK = re.compile(
    r"(?P<setting>\bSETTING\s*\()"
    r"|(?P<record>\bRECORD\s*\()"
    r"|(?P<static_variable>(?<!const )\bstatic\b(?![^;=(]*\bconst\b)[^;=(\"]*[;=])"
    r'|(?P<other_file>#\s*include\s*"(?!(tumble_(law|math|types)|math|string|std\w+|float)\.h"))'
)


@dataclass(frozen=True)
class Law:
    """A control law: one that is built into the module, or a lab's own."""

    name: str  # a lab's own is named as its file is, with the .c
    settings: tuple[Setting, ...]  # its own, in the order of their slots
    records: tuple[str, ...]  # the names of the values that it saves with each sample
    source: str = field(default="", repr=False)  # empty for a built-in law
    path: Path | None = field(default=None, compare=False)

    @property
    def number(self) -> int:
        """The value of the `law` parameter that selects this law."""
        choices = SETTINGS["law"].choices
        if self.source:
            return choices.index(OWN_LAW)
        return choices.index(self.name)

    @property
    def checksum(self) -> int:
        """The CRC-32 of the source, by which the drone and a campaign identify a lab's own law."""
        return zlib.crc32(self.source.encode())

    @property
    def version(self) -> str:
        """The checksum as trials, folders and messages give it. It is empty for a built-in law."""
        if not self.source:
            return ""
        return f"{self.checksum:08x}"


def without_comments(source: str) -> str:
    """Return C source with each comment blanked out. Line numbers stay as they are."""

    def replacement(found: re.Match[str]) -> str:
        if found["string"]:
            return found["string"]
        return " " + "\n" * found[0].count("\n")

    return _STRING_OR_COMMENT.sub(replacement, source)


def _parse_literal(name: str, text: str, lowest: float = -_LARGEST_FLOAT, highest: float = _LARGEST_FLOAT) -> float:
    """Return the value of a number written in C, with or without the suffix of a float."""
    return parse_number(name, text.strip().rstrip("fF"), lowest, highest)


def _parse_setting(code: str, start: int) -> Setting:
    """Return the setting that the SETTING macro at `start` declares."""
    found = _SETTING.match(code, start)
    if found is None:
        raise InputError('write SETTING(name, initial, lowest, highest, "unit", "description"), with plain numbers.')
    name = found["name"]
    if name.lower() in _RESERVED_NAMES:
        raise InputError(f"a setting cannot be called {name}, which a preset uses. Choose another name.")
    lowest = _parse_literal(f"the lowest {name}", found["lowest"])
    highest = _parse_literal(f"the highest {name}", found["highest"], lowest)
    initial = _parse_literal(f"the initial {name}", found["initial"], lowest, highest)
    return Setting(
        name,
        *WIRE_TYPES["FLOAT"],
        writable=True,
        initial=initial,
        lowest=lowest,
        highest=highest,
        unit=found["unit"],
        section="Its own",
        help=found["help"],
        choices=(),
    )


def _parse_record(code: str, start: int) -> str:
    """Return the name that the RECORD macro at `start` declares."""
    found = _RECORD.match(code, start)
    if found is None:
        raise InputError("write RECORD(name), with nothing else in the brackets.")
    return found["name"]


def _check_names(path: Path, kind: str, names: Sequence[str], room: int) -> None:
    """Refuse more settings or records than the drone has room for, and any two with the same name."""
    if len(names) > room:
        raise InputError(f"{path} has {len(names)} {kind}, and the drone has room for {room}. Remove some.")
    distinct_names = {name.lower() for name in names}
    if len(distinct_names) < len(names):
        raise InputError(f"{path} has two {kind} whose names differ in letter case at most. Rename one.")


def _read_declarations(path: Path, source: str) -> tuple[tuple[Setting, ...], tuple[str, ...]]:
    """Return a law's settings and the names of its records. `path` is only for messages."""
    code = without_comments(source)
    settings = []
    records = []
    for mark in _MARK.finditer(code):
        try:
            if mark["setting"]:
                settings.append(_parse_setting(code, mark.start()))
            elif mark["record"]:
                records.append(_parse_record(code, mark.start()))
            elif mark["static_variable"]:
                raise InputError(
                    "a static variable would be spoiled by the selector, which tries both ways round on copies of "
                    "law_state. Move it into law_state, or make it const."
                )
            else:
                raise InputError("a law is one file, so that a campaign can keep all of it. Paste that file in.")
        except InputError as error:
            line_number = code.count("\n", 0, mark.start()) + 1
            raise InputError(f"{path}, line {line_number}: {error}") from None
    _check_names(path, "settings", [setting.name for setting in settings], len(SLOTS))
    _check_names(path, "records", records, LAW_RECORDS)
    return tuple(settings), tuple(records)


def read_law(path: Path) -> Law:
    """Read a lab's own law from its C file. Raise InputError if the file breaks a rule that its text can show."""
    if path.suffix != ".c" or not FILE_STEM.fullmatch(path.stem):
        raise InputError(f"{path} is no law's name. Call it like my_law.c, with up to 40 letters, digits, _ and -.")
    source = as_utf8(read_bytes(path, _MAX_FILE_BYTES)).decode()
    if not re.search(r"\bstep\b", without_comments(source)):
        raise InputError(f"{path} has no function `step`. `groundstation law new NAME` writes a law to start from.")
    settings, records = _read_declarations(path, source)
    return Law(path.name, settings, records, source, path.resolve())


def our_source(name: str) -> str:
    """Return the C source of a built-in law."""
    return (CORE_FOLDER / "laws" / f"{name}.c").read_text(encoding="utf-8")


@cache
def our_law(name: str) -> Law:
    """Return the built-in law of this name."""
    settings, records = _read_declarations(Path(f"{name}.c"), our_source(name))
    return Law(name, settings, records)
