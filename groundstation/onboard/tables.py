"""The module's phases, parameters, log variables, record and wire numbers, read from their one declaration in C.

The build runs this file too, so it imports only the standard library.
"""

import csv
import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

GROUP = "tumble"
CORE_FOLDER = Path(__file__).parent / "core"
_TABLES_TEXT = (CORE_FOLDER / "tumble_tables.def").read_text(encoding="utf-8")
_WIRE_TEXT = (CORE_FOLDER / "tumble_wire.h").read_text(encoding="utf-8")
_FLOAT_DIGITS = 9  # enough for any single-precision value


class WireType(NamedTuple):
    """One of the firmware's types, as C and the `struct` module spell it."""

    c_type: str
    struct_code: str


WIRE_TYPES = {
    "UINT8": WireType("uint8_t", "B"),
    "UINT16": WireType("uint16_t", "H"),
    "UINT32": WireType("uint32_t", "I"),
    "INT16": WireType("int16_t", "h"),
    "FLOAT": WireType("float", "f"),
}


@dataclass(frozen=True)
class Variable:
    """A parameter, a log variable or a field of the record."""

    name: str
    c_type: str
    struct_code: str
    writable: bool

    @property
    def full_name(self) -> str:
        """The name that the firmware lists it under."""
        return f"{GROUP}.{self.name}"

    @property
    def is_float(self) -> bool:
        """Whether the drone holds it as a single-precision float, and not as an integer."""
        return self.c_type == "float"

    def on_wire(self, value: float) -> float:
        """Return the value as the drone holds it, in the fewest digits that still mean that value."""
        if not self.is_float:
            return int(value)
        packed = struct.pack("f", value)
        [held] = struct.unpack("f", packed)
        for digits in range(1, _FLOAT_DIGITS + 1):
            shortened = float(f"{held:.{digits}g}")
            if struct.pack("f", shortened) == packed:
                return shortened
        return value


@dataclass(frozen=True)
class Setting(Variable):
    """A parameter that the drone checks against its range, and latches, on arming."""

    initial: float
    lowest: float
    highest: float
    unit: str
    section: str
    help: str
    choices: tuple[str, ...]  # the name of each value from zero; empty for a plain number


@dataclass(frozen=True)
class RecordedVariable(Variable):
    """A variable of a sample or of a row of sensor readings, and the column of samples.csv that holds it."""

    scale: float  # the integer that stands for a value of one
    column: str  # empty if it has no column of numbers
    decimals: int
    unit: str


class PhaseEntry(NamedTuple):
    """One row of the table of phases."""

    number: int
    place: int  # in the order of a flight
    traits: frozenset[str]


class FlagEntry(NamedTuple):
    """One row of the table of a sample's flags."""

    bit: int
    column: str  # in samples.csv; empty if it has none


def _rows(macro: str) -> list[list[str]]:
    """Return the arguments of each use of the macro in tumble_tables.def."""
    lines = re.findall(rf"^{macro}\((.*)\)$", _TABLES_TEXT, re.MULTILINE)
    return list(csv.reader(lines, skipinitialspace=True))


def _variable(kind: str, name: str, *, writable: bool) -> Variable:
    return Variable(name, *WIRE_TYPES[kind], writable)


def _read_phases() -> dict[str, PhaseEntry]:
    phases = {}
    for place, (name, number, traits) in enumerate(_rows("TUMBLE_PHASE")):
        phases[name] = PhaseEntry(int(number), place, frozenset(re.findall(r"TRAIT_(\w+)", traits)))
    return phases


def _read_settings() -> dict[str, Setting]:
    choice_rows = _rows("TUMBLE_CHOICE")
    settings = {}
    for kind, name, initial, lowest, highest, unit, section, help_text in _rows("TUMBLE_SETTING"):
        settings[name] = Setting(
            name,
            *WIRE_TYPES[kind],
            writable=True,
            initial=float(initial),
            lowest=float(lowest),
            highest=float(highest),
            unit=unit,
            section=section,
            help=help_text,
            choices=tuple(choice for setting, choice in choice_rows if setting == name),
        )
    return settings


def _read_port() -> dict[str, Variable]:
    port = {}
    for kind, name, access, _help in _rows("TUMBLE_PORT"):
        port[name] = _variable(kind, name, writable=access == "WRITABLE")
    return port


def _read_recorded(macro: str) -> dict[str, RecordedVariable]:
    variables = {}
    for kind, name, _packing, _source, scale, column, decimals, unit, _help in _rows(macro):
        variables[name] = RecordedVariable(
            name,
            *WIRE_TYPES[kind],
            writable=False,
            scale=float(scale),
            column=column,
            decimals=int(decimals),
            unit=unit,
        )
    return variables


# The numbers in tumble_wire.h: each `#define TUMBLE_…` without that prefix, and each enumerator.
DEFINED = {name: float(number) for name, number in re.findall(r"(?m)^#define TUMBLE_(\w+) ([\d.]+)", _WIRE_TEXT)}
ENUMERATED = {name: int(number) for name, number in re.findall(r"(?m)^  (\w+) = (\d+),", _WIRE_TEXT)}

PHASES = _read_phases()
PORT = _read_port()

# What the drone streams and records.
LOG = _read_recorded("TUMBLE_LOG")
FLAGS = {name: FlagEntry(int(bit), column) for name, bit, column, _help in _rows("TUMBLE_FLAG")}
SENSORS = _read_recorded("TUMBLE_SENSOR")
HEADER = {name: _variable(kind, name, writable=False) for kind, name, _help in _rows("TUMBLE_HEADER")}

# The calibration: its corrections, each with the largest size that the drone believes, and then its date.
MOST_CORRECTION = {name: float(most) for name, most in _rows("TUMBLE_CORRECTION")}
CALIBRATION_DATE = _variable("UINT32", "calDate", writable=True)
CALIBRATION = {name: _variable("FLOAT", name, writable=True) for name in MOST_CORRECTION}
CALIBRATION[CALIBRATION_DATE.name] = CALIBRATION_DATE

SETTINGS = _read_settings()
LAW_SOURCE = _variable("UINT32", "lawSource", writable=True)
SLOTS = tuple(_variable("FLOAT", f"slot{number}", writable=True) for number in range(int(DEFINED["LAW_SLOTS"])))
# All that is latched on arming, in the order of its checksum.
LATCHED = {variable.name: variable for variable in (*SETTINGS.values(), LAW_SOURCE, *SLOTS)}

SHAPE_LAW = "shape"  # needs a formula as well
OWN_LAW = "own"  # needs a file as well
LAWS = [name for name in SETTINGS["law"].choices if name not in (SHAPE_LAW, OWN_LAW)]  # a name alone is enough
