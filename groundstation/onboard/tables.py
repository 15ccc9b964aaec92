"""The module's parameters, log variables, record and wire numbers, read from their one declaration in C.

The build runs this file too, so it imports only the standard library.
"""

import csv
import re
import struct
from dataclasses import dataclass
from pathlib import Path

GROUP = "tumble"
CORE_FOLDER = Path(__file__).parent / "core"
_TYPES = {
    "UINT8": ("uint8_t", "B"),
    "UINT16": ("uint16_t", "H"),
    "UINT32": ("uint32_t", "I"),
    "INT16": ("int16_t", "h"),
    "FLOAT": ("float", "f"),
}


@dataclass(frozen=True)
class Variable:
    name: str
    c_type: str
    struct_code: str
    writable: bool

    @property
    def full_name(self) -> str:
        return f"{GROUP}.{self.name}"

    def on_wire(self, value: float) -> float:
        """The value as the drone holds it, in the fewest digits that still mean that value."""
        if self.struct_code != "f":
            return int(value)
        held = struct.pack("f", value)
        shortened = (float(f"{struct.unpack('f', held)[0]:.{digits}g}") for digits in range(1, 10))
        return next((short for short in shortened if struct.pack("f", short) == held), value)


@dataclass(frozen=True)
class Setting(Variable):
    initial: float
    lowest: float
    highest: float
    unit: str
    section: str
    help: str
    choices: tuple[str, ...]


@dataclass(frozen=True)
class PhaseEntry:
    """One row of the table of phases."""

    number: int
    place: int  # in the order of a flight
    traits: frozenset[str]


def _entries(macro: str) -> list[list[str]]:
    text = (CORE_FOLDER / "tumble_tables.def").read_text(encoding="utf-8")
    return list(csv.reader(re.findall(rf"^{macro}\((.*)\)$", text, re.MULTILINE), skipinitialspace=True))


def _wire_numbers(pattern: str) -> list[tuple[str, str]]:
    return re.findall(pattern, (CORE_FOLDER / "tumble_wire.h").read_text(encoding="utf-8"), re.MULTILINE)


def _setting(kind: str, name: str, initial: str, lowest: str, highest: str, *texts: str) -> Setting:
    unit, section, help_text = texts
    choices = tuple(choice for owner, choice in _entries("TUMBLE_CHOICE") if owner == name)
    return Setting(
        name,
        *_TYPES[kind],
        True,
        float(initial),
        float(lowest),
        float(highest),
        unit,
        section,
        help_text,
        choices,
    )


PHASES = {
    name: PhaseEntry(int(number), place, frozenset(re.findall(r"TRAIT_(\w+)", traits)))
    for place, (name, number, traits) in enumerate(_entries("TUMBLE_PHASE"))
}
SETTINGS = {entry[1]: _setting(*entry) for entry in _entries("TUMBLE_SETTING")}
PORT = {name: Variable(name, *_TYPES[kind], access == "WRITABLE") for kind, name, access, _ in _entries("TUMBLE_PORT")}
LOG = {name: Variable(name, *_TYPES[kind], False) for kind, name, _ in _entries("TUMBLE_LOG")}
HEADER = {name: Variable(name, *_TYPES[kind], False) for kind, name, _ in _entries("TUMBLE_HEADER")}
MOST_CORRECTION = {name: float(most) for name, most in _entries("TUMBLE_CORRECTION")}
CALIBRATION_DATE = Variable("calDate", *_TYPES["UINT32"], True)
CALIBRATION = {name: Variable(name, *_TYPES["FLOAT"], True) for name in MOST_CORRECTION} | {"calDate": CALIBRATION_DATE}
DEFINED = {name: float(number) for name, number in _wire_numbers(r"^#define TUMBLE_(\w+) ([\d.]+)")}
ENUMERATED = {name: int(number) for name, number in _wire_numbers(r"^  (\w+) = (\d+),")}
LAW_SOURCE = Variable("lawSource", *_TYPES["UINT32"], True)
SLOTS = tuple(Variable(f"slot{number}", *_TYPES["FLOAT"], True) for number in range(int(DEFINED["LAW_SLOTS"])))
# All that is latched on arming, in the order of its checksum.
LATCHED = {variable.name: variable for variable in (*SETTINGS.values(), LAW_SOURCE, *SLOTS)}
*LAWS, SHAPE_LAW, OWN_LAW = SETTINGS["law"].choices  # the first are those that a name alone is enough for
