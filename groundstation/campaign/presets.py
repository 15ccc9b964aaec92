"""Presets: a vehicle's name, a full and validated set of the shared settings, and any named conditions."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import yaml

from groundstation.campaign.conditions import Condition, bare, parse_condition
from groundstation.campaign.settings import find_name, parse_setting, readable_settings
from groundstation.errors import InputError
from groundstation.files.atomic import replace_text
from groundstation.files.text import suggestion
from groundstation.files.yaml_files import read_nodes, write_mapping
from groundstation.onboard.laws import Law
from groundstation.onboard.tables import LAWS, SETTINGS
from groundstation.onboard.wire import OWN_LAWS

FORMAT_VERSION = 1
VEHICLE_NAMES = ("field", "paper", "stock")
_PACKAGE = Path(__file__).parents[1]
# Inside the package in a wheel, beside it in a checkout.
PRESET_FOLDER = next(p for p in (_PACKAGE / "firmware_params", _PACKAGE.parent / "firmware_params") if p.is_dir())
_KEYS = ("format", "vehicle", "conditions", *SETTINGS)
_PLAIN_SETTINGS = SETTINGS | {"law": replace(SETTINGS["law"], choices=tuple(LAWS))}
_EXAMPLE = "soft: {law: tau_2, kTheta: 200}"


@dataclass(frozen=True)
class Preset:
    name: str
    vehicle: str
    settings: Mapping[str, float]
    conditions: tuple[Condition, ...] = ()

    def __post_init__(self) -> None:
        names = [condition.name.lower() for condition in self.conditions]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"the condition {repeated[0]} is a duplicate. Give each a name of its own.")
        if len(self.all_own_laws) > OWN_LAWS:
            raise InputError(f"the drone has room for {OWN_LAWS} laws in C. Move the others to another preset.")

    @property
    def law(self) -> str:
        """The one to upload where there is no campaign to choose."""
        return LAWS[int(self.settings["law"])]

    @property
    def declared(self) -> tuple[str, ...]:
        return tuple(condition.name for condition in self.conditions)

    @property
    def names(self) -> tuple[str, ...]:
        """Of all that can be flown: a law's name is a condition too, unless one is declared by that name."""
        taken = [name.lower() for name in self.declared]
        return (*self.declared, *(law for law in LAWS if law not in taken))

    def condition(self, name: str) -> Condition:
        for condition in self.conditions:
            if condition.name.lower() == name.lower():
                return condition
        if name.lower() in LAWS:
            return bare(name.lower())
        cure = suggestion(name[:40], self.names)
        if name.endswith(".c"):
            cure = f"Name it in a preset's conditions, as in `mine: {{law: {name[:60]}}}`."
        raise InputError(f"There is no law {name[:40]!r}, and no condition of that name in the preset. {cure}")

    def spelled(self, names: Sequence[str]) -> tuple[str, ...]:
        return tuple(self.condition(name).name for name in names)

    def settings_for(self, name: str) -> dict[str, float]:
        return self.condition(name).on_wire(self.settings)

    @property
    def all_own_laws(self) -> tuple[Law, ...]:
        return self.own_laws(self.declared)

    def own_laws(self, names: Sequence[str]) -> tuple[Law, ...]:
        laws = (self.condition(name).law for name in names)
        return tuple({law.source: law for law in laws if law.source}.values())


def parse_laws(text: str) -> tuple[str, ...]:
    """Only a preset can say whether they exist."""
    names = tuple(word.strip() for word in text.split(",") if word.strip())
    if not names or len({name.lower() for name in names}) < len(names):
        raise InputError(f"Name each law once, with commas between: a preset's conditions, or {', '.join(LAWS)}.")
    return names


@contextmanager
def _at(path: Path, node: yaml.Node) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}, line {node.start_mark.line + 1}: {error}") from None


def _plain(node: yaml.Node) -> str:
    if not isinstance(node, yaml.ScalarNode):
        raise InputError("expected one plain value, not a list or group.")
    return str(node.value).strip()


def _entries(node: yaml.Node) -> list[tuple[yaml.Node, yaml.Node]]:
    if isinstance(node, yaml.ScalarNode) and not node.value:
        return []
    if not isinstance(node, yaml.MappingNode):
        raise InputError(f"write each condition on a line of its own under `conditions:`, indented, like {_EXAMPLE}.")
    return list(node.value)


def _texts(node: yaml.Node) -> dict[str, str]:
    texts: dict[str, str] = {}
    for key, value in _entries(node):
        if not (text := _plain(value)):
            raise InputError(
                f"{_plain(key)[:40]!r} has no value. Use decimal points, a space after each colon, "
                "and quotes around a shape that has a comma."
            )
        if _plain(key).lower() in map(str.lower, texts):
            raise InputError(f"{_plain(key)[:40]} is a duplicate: it is set twice. Keep one.")
        texts[_plain(key)] = text
    return texts


def _read_conditions(path: Path, node: yaml.Node) -> tuple[Condition, ...]:
    with _at(path, node):
        entries = _entries(node)
    conditions = []
    for name, body in entries:
        with _at(path, name):
            conditions.append(parse_condition(_plain(name), _texts(body), path.parent))
    return tuple(conditions)


def _parse_entry(key: str, text: str) -> str | float:
    if key == "format":
        if text not in (str(FORMAT_VERSION), f"{FORMAT_VERSION}.0"):
            raise InputError(f"format {text[:40]!r} is unknown here. Upgrade groundstation, or write format: 1.")
        return text
    if key == "vehicle":
        if text.lower() not in VEHICLE_NAMES:
            raise InputError(f"there is no vehicle {text[:40]!r}. {suggestion(text, VEHICLE_NAMES)}")
        return text.lower()
    return parse_setting(_PLAIN_SETTINGS[key], text)


def _read_given(path: Path) -> Preset:
    """With only the settings that the file gives."""
    given: dict[str, str | float] = {}
    conditions: tuple[Condition, ...] = ()
    for typed, node, line in read_nodes(path):
        try:
            key = find_name(typed, _KEYS)
            if key in given:
                raise InputError(f"{key} is a duplicate: it is set on an earlier line too. Keep one.")
            given[key] = key if key == "conditions" else _parse_entry(key, _plain(node))
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
        if key == "conditions":
            conditions = _read_conditions(path, node)
    settings = {key: value for key, value in given.items() if not isinstance(value, str)}
    try:
        return Preset(path.stem, str(given.get("vehicle", "stock")), settings, conditions)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


@cache
def vehicle_settings(vehicle: str) -> Mapping[str, float]:
    initial = {name: setting.on_wire(setting.initial) for name, setting in SETTINGS.items()}
    return {**initial, **_read_given(PRESET_FOLDER / f"{vehicle}.yaml").settings}


def shipped_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in PRESET_FOLDER.glob("*.yaml")))


def load_preset(name_or_path: str | Path) -> Preset:
    """A file, or the name of a shipped preset. What it leaves out comes from its vehicle's preset."""
    path = Path(name_or_path)
    if not path.is_file() and len(path.parts) == 1:
        if path.stem not in shipped_names():
            raise InputError(
                f"There is no preset file or shipped preset {str(path)!r}. {suggestion(path.stem, shipped_names())}"
            )
        path = PRESET_FOLDER / f"{path.stem}.yaml"
    given = _read_given(path)
    return replace(given, settings={**vehicle_settings(given.vehicle), **given.settings})


@cache
def vehicle_preset(vehicle: str) -> Preset:
    return load_preset(PRESET_FOLDER / f"{vehicle}.yaml")


def default_preset(simulation: str) -> Preset:
    """A virtual drone gets that of the vehicle that it says it is based on. A real one says nothing."""
    return vehicle_preset(next((name for name in VEHICLE_NAMES if simulation.startswith(name)), "field"))


def _write(preset: Preset, path: Path, place_of: Callable[[Law], str], comments: Sequence[str] = ()) -> None:
    content: dict[str, object] = {"format": FORMAT_VERSION, "vehicle": preset.vehicle}
    content |= readable_settings(preset.settings)
    if preset.conditions:
        content["conditions"] = {
            each.name: each.as_written(place_of(each.law) if each.law.source else "") for each in preset.conditions
        }
    write_mapping(path, content, comments)


def save_preset(preset: Preset, path: Path, comments: Sequence[str] = ()) -> None:
    """It names each law's file where that is now."""

    def place_of(law: Law) -> str:
        assert law.path
        with suppress(ValueError):  # on another drive
            return Path(os.path.relpath(law.path, path.resolve().parent)).as_posix()
        return law.path.as_posix()

    _write(preset, path, place_of, comments)


def keep_preset(preset: Preset, path: Path) -> None:
    """With a copy of each law's file, in a folder named for its checksum, so that no later version replaces it."""

    def copy(law: Law) -> str:
        place = f"laws/{law.version}/{law.name}"
        (path.parent / place).parent.mkdir(parents=True, exist_ok=True)
        replace_text(path.parent / place, law.source)
        return place

    _write(preset, path, copy)
