"""Presets. A preset holds a vehicle's name, a full and validated set of the shared settings, and any conditions."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import yaml

from groundstation.campaign.conditions import Condition, bare, parse_condition
from groundstation.campaign.settings import find_name, parse_setting, readable_settings
from groundstation.errors import InputError
from groundstation.files.text import QUOTED_LENGTH, quoted, suggestion
from groundstation.files.yaml_files import encoding_warnings, read_nodes, write_mapping
from groundstation.onboard.laws import Law
from groundstation.onboard.tables import LAWS, SETTINGS
from groundstation.onboard.wire import OWN_LAWS


def _find_preset_folder() -> Path:
    """Return the folder of the shipped presets, which is inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    if (package / "firmware_params").is_dir():
        return package / "firmware_params"
    return package.parent / "firmware_params"


FORMAT_VERSION = 1
VEHICLE_NAMES = ("field", "paper", "stock")
PRESET_FOLDER = _find_preset_folder()
_KEYS = ("format", "vehicle", "conditions", *SETTINGS)
# Outside a condition, `law` can name only a law that needs no file and no formula.
_TOP_LEVEL_SETTINGS = SETTINGS | {"law": replace(SETTINGS["law"], choices=tuple(LAWS))}
_EXAMPLE_CONDITION = "soft: {law: tau_2, kTheta: 200}"


@dataclass(frozen=True)
class Preset:
    """The settings that all laws share, and the conditions that a campaign can choose from."""

    name: str
    vehicle: str
    settings: Mapping[str, float]
    conditions: tuple[Condition, ...] = ()
    warnings: tuple[str, ...] = field(default=(), compare=False)  # about its file, for the user

    def __post_init__(self) -> None:
        names = [condition.name.lower() for condition in self.conditions]
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"the condition {name} is a duplicate. Give each a name of its own.")
        if len(self.all_own_laws) > OWN_LAWS:
            raise InputError(f"the drone has room for {OWN_LAWS} laws in C. Move the others to another preset.")

    @property
    def law(self) -> str:
        """The law to upload when there is no campaign to choose one."""
        return LAWS[int(self.settings["law"])]

    @property
    def is_rehearsal(self) -> bool:
        """Whether the motors are disabled."""
        return bool(self.settings["rehearsal"])

    @property
    def declared(self) -> tuple[str, ...]:
        """The names of the conditions that the preset declares."""
        return tuple(condition.name for condition in self.conditions)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of all that can be flown. A law's name is a condition too, unless one is declared by that name."""
        taken = [name.lower() for name in self.declared]
        bare_laws = [law for law in LAWS if law not in taken]
        return (*self.declared, *bare_laws)

    def condition(self, name: str) -> Condition:
        """Return the declared condition or the bare law of this name, in any letter case."""
        for condition in self.conditions:
            if condition.name.lower() == name.lower():
                return condition
        if name.lower() in LAWS:
            return bare(name.lower())
        if name.endswith(".c"):
            cure = f"Name it in a preset's conditions, as in `mine: {{law: {name[:60]}}}`."
        else:
            cure = suggestion(name[:QUOTED_LENGTH], self.names)
        raise InputError(f"There is no law {quoted(name)}, and no condition of that name in the preset. {cure}")

    def spelled(self, names: Sequence[str]) -> tuple[str, ...]:
        """Return these conditions' names in the letter case that the preset uses."""
        return tuple(self.condition(name).name for name in names)

    def settings_for(self, name: str) -> dict[str, float]:
        """Return every parameter that the drone latches to fly the condition of this name."""
        return self.condition(name).on_wire(self.settings)

    @property
    def all_own_laws(self) -> tuple[Law, ...]:
        """The lab's own laws in C that any declared condition flies."""
        return self.own_laws(self.declared)

    def own_laws(self, names: Sequence[str]) -> tuple[Law, ...]:
        """Return the lab's own laws in C that these conditions fly, each once."""
        by_source = {}
        for name in names:
            law = self.condition(name).law
            if law.source:
                by_source[law.source] = law
        return tuple(by_source.values())


def parse_laws(text: str) -> tuple[str, ...]:
    """Return the names in a comma-separated list. Only a preset can say whether they exist."""
    names = tuple(word.strip() for word in text.split(",") if word.strip())
    distinct_names = {name.lower() for name in names}
    if not names or len(distinct_names) < len(names):
        raise InputError(f"Name each law once, with commas between: a preset's conditions, or {', '.join(LAWS)}.")
    return names


@contextmanager
def _errors_at(path: Path, line: int) -> Iterator[None]:
    """Put the file and line in front of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}, line {line}: {error}") from None


def _line_of(node: yaml.Node) -> int:
    return node.start_mark.line + 1


def _scalar_text(node: yaml.Node) -> str:
    if not isinstance(node, yaml.ScalarNode):
        raise InputError("expected one plain value, not a list or group.")
    return str(node.value).strip()


def _entries(node: yaml.Node) -> list[tuple[yaml.Node, yaml.Node]]:
    """Return the keys and values of a group, which may have been left empty."""
    if isinstance(node, yaml.ScalarNode) and not node.value:
        return []
    if not isinstance(node, yaml.MappingNode):
        raise InputError(
            f"write each condition on a line of its own under `conditions:`, indented, like {_EXAMPLE_CONDITION}."
        )
    return list(node.value)


def _condition_texts(node: yaml.Node) -> dict[str, str]:
    """Return one condition's keys and values, as they were typed."""
    texts: dict[str, str] = {}
    for key_node, value_node in _entries(node):
        text = _scalar_text(value_node)
        key = _scalar_text(key_node)
        if not text:
            raise InputError(
                f"{quoted(key)} has no value. Use decimal points, a space after each colon, "
                "and quotes around a shape that has a comma."
            )
        if key.lower() in map(str.lower, texts):
            raise InputError(f"{key[:QUOTED_LENGTH]} is a duplicate: it is set twice. Keep one.")
        texts[key] = text
    return texts


def _read_conditions(path: Path, node: yaml.Node) -> tuple[Condition, ...]:
    with _errors_at(path, _line_of(node)):
        entries = _entries(node)
    conditions = []
    for name, body in entries:
        with _errors_at(path, _line_of(name)):
            conditions.append(parse_condition(_scalar_text(name), _condition_texts(body), path.parent))
    return tuple(conditions)


def _check_format(text: str) -> None:
    if text not in (str(FORMAT_VERSION), f"{FORMAT_VERSION}.0"):
        raise InputError(f"format {quoted(text)} is unknown here. Upgrade groundstation, or write format: 1.")


def _parse_vehicle(text: str) -> str:
    if text.lower() not in VEHICLE_NAMES:
        raise InputError(f"there is no vehicle {quoted(text)}. {suggestion(text, VEHICLE_NAMES)}")
    return text.lower()


def _read_partial_preset(path: Path) -> Preset:
    """Return a preset with only the settings that the file gives."""
    vehicle = "stock"
    settings: dict[str, float] = {}
    conditions: tuple[Condition, ...] = ()
    keys_seen = set()
    for typed, node, line in read_nodes(path):
        with _errors_at(path, line):
            key = find_name(typed, _KEYS)
            if key in keys_seen:
                raise InputError(f"{key} is a duplicate: it is set on an earlier line too. Keep one.")
            keys_seen.add(key)
            if key == "format":
                _check_format(_scalar_text(node))
            elif key == "vehicle":
                vehicle = _parse_vehicle(_scalar_text(node))
            elif key in SETTINGS:
                settings[key] = parse_setting(_TOP_LEVEL_SETTINGS[key], _scalar_text(node))
        if key == "conditions":
            conditions = _read_conditions(path, node)  # Its errors give each condition's own line.
    try:
        return Preset(path.stem, vehicle, settings, conditions, encoding_warnings(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


@cache
def vehicle_settings(vehicle: str) -> Mapping[str, float]:
    """Return every shared setting as the vehicle's own preset has it, or else at the firmware's default."""
    defaults = {name: setting.on_wire(setting.initial) for name, setting in SETTINGS.items()}
    shipped = _read_partial_preset(PRESET_FOLDER / f"{vehicle}.yaml")
    return {**defaults, **shipped.settings}


def shipped_names() -> tuple[str, ...]:
    """Return the names of the presets that come with groundstation."""
    return tuple(sorted(path.stem for path in PRESET_FOLDER.glob("*.yaml")))


def load_preset(name_or_path: str | Path) -> Preset:
    """Load a preset from a file, or a shipped one by its name. What it leaves out comes from its vehicle's preset."""
    path = Path(name_or_path)
    is_name = not path.is_file() and len(path.parts) == 1
    if is_name:
        if path.stem not in shipped_names():
            raise InputError(
                f"There is no preset file or shipped preset {str(path)!r}. {suggestion(path.stem, shipped_names())}"
            )
        path = PRESET_FOLDER / f"{path.stem}.yaml"
    partial = _read_partial_preset(path)
    return replace(partial, settings={**vehicle_settings(partial.vehicle), **partial.settings})


@cache
def vehicle_preset(vehicle: str) -> Preset:
    """Return the shipped preset of this vehicle. `harsh` has none of its own, as it is there to test `field`'s."""
    name = "field" if vehicle == "harsh" else vehicle
    return load_preset(PRESET_FOLDER / f"{name}.yaml")


def default_preset(simulation: str) -> Preset:
    """Return the preset of the vehicle that a virtual drone says it is based on. A real drone says nothing."""
    for vehicle in VEHICLE_NAMES:
        if simulation.startswith(vehicle):
            return vehicle_preset(vehicle)
    return vehicle_preset("field")


def preset_content(preset: Preset, path_of: Callable[[Law], str]) -> dict[str, object]:
    """Return what a preset's file holds. `path_of` gives the path to write for each of the lab's own laws."""
    content: dict[str, object] = {"format": FORMAT_VERSION, "vehicle": preset.vehicle}
    content.update(readable_settings(preset.settings))
    entries = {}
    for condition in preset.conditions:
        law_path = path_of(condition.law) if condition.law.source else ""
        entries[condition.name] = condition.as_written(law_path)
    if entries:
        content["conditions"] = entries
    return content


def save_preset(preset: Preset, path: Path, comments: Sequence[str] = ()) -> None:
    """Write a preset that refers to each law's file where that file is."""

    def path_of(law: Law) -> str:
        assert law.path
        try:
            return Path(os.path.relpath(law.path, path.resolve().parent)).as_posix()
        except ValueError:  # It is on another drive.
            return law.path.as_posix()

    write_mapping(path, preset_content(preset, path_of), comments)
