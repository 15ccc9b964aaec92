"""Vehicle files: reading them, writing them, and the ones that we ship."""

import zlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import yaml

from groundstation.errors import InputError
from groundstation.files.text import parse_number, suggestion
from groundstation.files.yaml_files import read_nodes, write_mapping
from groundstation.sim.vehicle import KEYS, Range, Vehicle

SHIPPED = ("field", "paper", "stock")
_FOLDER = Path(__file__).with_name("vehicles")
_ROOT, _USUAL_BASE = "stock", "field"
_FORMS = "a number, or a range such as {from: 0.064, to: 0.088}"


def _number(name: str, node: yaml.Node) -> float:
    if not isinstance(node, yaml.ScalarNode):
        raise InputError(f"{name} has a list or group where a number belongs. Write {_FORMS}.")
    return parse_number(name, node.value, KEYS[name].lowest, KEYS[name].highest)


def _range(name: str, node: yaml.Node) -> Range:
    if not isinstance(node, yaml.MappingNode):
        value = _number(name, node)
        return Range(value, value)
    ends = {str(end.value).strip().lower(): value for end, value in node.value}
    if len(node.value) != 2 or set(ends) != {"from", "to"}:
        raise InputError(f"{name} needs exactly `from` and `to`, with decimal points. Write {_FORMS}.")
    found = Range(_number(name, ends["from"]), _number(name, ends["to"]))
    if found.low > found.high:
        raise InputError(f"{name} runs from {found.low:g} down to {found.high:g}. Put the smaller number first.")
    return found


def _ranges(name: str, node: yaml.Node) -> tuple[Range, ...]:
    if not isinstance(node, yaml.SequenceNode):
        return (_range(name, node),)
    items = KEYS[name].items
    if items == 1 or len(node.value) != items:
        listed = f", or a list of {items} of those" if items > 1 else ""
        raise InputError(f"{name} cannot be a list of {len(node.value)}. Write {_FORMS}{listed}.")
    return tuple(_range(name, item) for item in node.value)


def _base(node: yaml.Node) -> str:
    name = str(node.value).strip().lower()[:40] if isinstance(node, yaml.ScalarNode) else ""
    if name not in SHIPPED:
        raise InputError(f"base cannot be {name!r}. {suggestion(name, SHIPPED)}")
    return name


def _read(path: Path) -> tuple[str, dict[str, tuple[Range, ...]]]:
    base, given, seen = _USUAL_BASE, {}, set()
    for typed, node, line in read_nodes(path):
        name = typed.lower()
        try:
            if name in seen:
                raise InputError(f"{name} is a duplicate: it is set on an earlier line too. Keep one.")
            seen.add(name)
            if name == "base":
                base = _base(node)
            elif name in KEYS:
                given[name] = _ranges(name, node)
            else:
                raise InputError(f"a vehicle has no {typed[:40]!r}. {suggestion(typed[:40], ('base', *KEYS))}")
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    return base, given


@cache
def shipped_vehicle(name: str) -> Vehicle:
    base, given = _read(_FOLDER / f"{name}.yaml")
    return Vehicle(name, name, given if name == _ROOT else {**shipped_vehicle(base).ranges, **given})


def _name_of(base: str, ranges: dict[str, tuple[Range, ...]]) -> str:
    """By content, so that two files' trials are pooled only if they describe the same drone."""
    drone = [ranges[key] for key in KEYS if key != "wind_m_s"]
    if drone == [shipped_vehicle(base).ranges[key] for key in KEYS if key != "wind_m_s"]:
        return base
    return f"{base}#{zlib.crc32(repr(drone).encode()) >> 8:06x}"


def load_vehicle(name_or_path: str | Path) -> Vehicle:
    """A shipped vehicle's name, or a file. What a file leaves out comes from its `base`."""
    path = Path(name_or_path)
    if str(name_or_path) in SHIPPED:
        return shipped_vehicle(str(name_or_path))
    if not path.exists() and len(path.parts) == 1:
        raise InputError(f"There is no vehicle file or shipped vehicle {str(path)!r}. {suggestion(path.stem, SHIPPED)}")
    base, given = _read(path)
    ranges = {**shipped_vehicle(base).ranges, **given}
    return Vehicle(_name_of(base, ranges), base, ranges)


def save_vehicle(vehicle: Vehicle, path: Path, comments: Sequence[str] = ()) -> None:
    """With every key, so that the file means the same whatever becomes of its base."""
    content: dict[str, object] = {"base": vehicle.base}
    for name in KEYS:
        items = [low if low == high else {"from": low, "to": high} for low, high in vehicle.ranges[name]]
        content[name] = items if len(items) > 1 else items[0]
    write_mapping(path, content, comments)
