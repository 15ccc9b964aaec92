"""Vehicle files: reading them, writing them, and the ones that we ship."""

import zlib
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import yaml

from groundstation.errors import InputError
from groundstation.files.text import parse_number, suggestion
from groundstation.files.yaml_files import read_nodes, write_mapping
from groundstation.sim.vehicle import KEYS, Range, Vehicle

SHIPPED = ("field", "harsh", "paper", "stock")

_SHIPPED_FOLDER = Path(__file__).with_name("vehicles")
_ROOT_VEHICLE = "stock"  # its file gives every key
_DEFAULT_BASE = "field"
_LONGEST_QUOTED_NAME = 40
_FORMS = "a number, or a range such as {from: 0.064, to: 0.088}"
_SWITCH_VALUES = {"false": 0.0, "true": 1.0}


class _Content(NamedTuple):
    """What one file gives."""

    base: str
    ranges: dict[str, tuple[Range, ...]]


def _parse_number(name: str, node: yaml.Node) -> float:
    if not isinstance(node, yaml.ScalarNode):
        raise InputError(f"{name} has a list or group where a number belongs. Write {_FORMS}.")
    return parse_number(name, node.value, KEYS[name].lowest, KEYS[name].highest)


def _parse_range(name: str, node: yaml.Node) -> Range:
    """Return the range of a single number, or of a mapping with `from` and `to`."""
    if not isinstance(node, yaml.MappingNode):
        value = _parse_number(name, node)
        return Range(value, value)
    ends = {}
    for key_node, value_node in node.value:
        ends[str(key_node.value).strip().lower()] = value_node
    if len(node.value) != 2 or set(ends) != {"from", "to"}:
        raise InputError(f"{name} needs exactly `from` and `to`, with decimal points. Write {_FORMS}.")
    low = _parse_number(name, ends["from"])
    high = _parse_number(name, ends["to"])
    if low > high:
        raise InputError(f"{name} runs from {low:g} down to {high:g}. Put the smaller number first.")
    return Range(low, high)


def _parse_switch(name: str, node: yaml.Node) -> Range:
    text = str(node.value).strip().lower()
    if text not in _SWITCH_VALUES:
        raise InputError(f"{name} must be true or false.")
    return Range(_SWITCH_VALUES[text], _SWITCH_VALUES[text])


def _parse_ranges(name: str, node: yaml.Node) -> tuple[Range, ...]:
    """Return one range, or one for each item if the node is a list."""
    if KEYS[name].is_switch:
        return (_parse_switch(name, node),)
    if not isinstance(node, yaml.SequenceNode):
        return (_parse_range(name, node),)
    items = KEYS[name].items
    refusal = f"{name} cannot be a list of {len(node.value)}."
    if items == 1:
        raise InputError(f"{refusal} Write {_FORMS}.")
    if len(node.value) != items:
        raise InputError(f"{refusal} Write {_FORMS}, or a list of {items} of those.")
    return tuple(_parse_range(name, item) for item in node.value)


def _parse_base(node: yaml.Node) -> str:
    name = ""
    if isinstance(node, yaml.ScalarNode):
        name = str(node.value).strip().lower()[:_LONGEST_QUOTED_NAME]
    if name not in SHIPPED:
        raise InputError(f"base cannot be {name!r}. {suggestion(name, SHIPPED)}")
    return name


def _read(path: Path) -> _Content:
    base = _DEFAULT_BASE
    ranges = {}
    seen = set()
    for typed_name, node, line in read_nodes(path):
        name = typed_name.lower()
        try:
            if name in seen:
                raise InputError(f"{name} is a duplicate: it is set on an earlier line too. Keep one.")
            seen.add(name)
            if name == "base":
                base = _parse_base(node)
            elif name in KEYS:
                ranges[name] = _parse_ranges(name, node)
            else:
                unknown = typed_name[:_LONGEST_QUOTED_NAME]
                raise InputError(f"a vehicle has no {unknown!r}. {suggestion(unknown, ('base', *KEYS))}")
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    return _Content(base, ranges)


def _with_base_ranges(content: _Content) -> dict[str, tuple[Range, ...]]:
    """Return every key's ranges, taking from the base whatever the file leaves out."""
    return {**shipped_vehicle(content.base).ranges, **content.ranges}


@cache
def shipped_vehicle(name: str) -> Vehicle:
    """Return one of the SHIPPED vehicles."""
    content = _read(_SHIPPED_FOLDER / f"{name}.yaml")
    if name == _ROOT_VEHICLE:
        return Vehicle(name, name, content.ranges)
    return Vehicle(name, name, _with_base_ranges(content))


def _identity(ranges: Mapping[str, tuple[Range, ...]]) -> list[object]:
    """Return what tells one drone from another. Trials store its checksum, so a new key must not change it."""
    identity: list[object] = []
    for name, key in KEYS.items():
        if name == "wind_m_s":
            continue
        if not key.is_optional:
            identity.append(ranges[name])
        elif ranges[name] != shipped_vehicle(_ROOT_VEHICLE).ranges[name]:
            identity.append((name, ranges[name]))
    return identity


def _name_by_content(base: str, ranges: Mapping[str, tuple[Range, ...]]) -> str:
    """Return a name that two files share only if they describe the same drone, since trials are pooled by it."""
    drone = _identity(ranges)
    if drone == _identity(shipped_vehicle(base).ranges):
        return base
    checksum_24_bits = zlib.crc32(repr(drone).encode()) >> 8
    return f"{base}#{checksum_24_bits:06x}"


def load_vehicle(name_or_path: str | Path) -> Vehicle:
    """Return the shipped vehicle of that name, or the vehicle in that file."""
    if str(name_or_path) in SHIPPED:
        return shipped_vehicle(str(name_or_path))
    path = Path(name_or_path)
    is_bare_name = len(path.parts) == 1
    if is_bare_name and not path.exists():
        raise InputError(f"There is no vehicle file or shipped vehicle {str(path)!r}. {suggestion(path.stem, SHIPPED)}")
    content = _read(path)
    ranges = _with_base_ranges(content)
    return Vehicle(_name_by_content(content.base, ranges), content.base, ranges)


def _as_yaml(item: Range) -> float | dict[str, float]:
    if item.low == item.high:
        return item.low
    return {"from": item.low, "to": item.high}


def save_vehicle(vehicle: Vehicle, path: Path, comments: Sequence[str] = ()) -> None:
    """Write the vehicle with every key, so that the file means the same whatever becomes of its base."""
    content: dict[str, object] = {"base": vehicle.base}
    for name in KEYS:
        ranges = vehicle.ranges[name]
        if KEYS[name].is_switch:
            content[name] = bool(ranges[0].low)
        elif len(ranges) == 1:
            content[name] = _as_yaml(ranges[0])
        else:
            content[name] = [_as_yaml(item) for item in ranges]
    write_mapping(path, content, comments)
