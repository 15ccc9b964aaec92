"""Presets: a vehicle's name and a full, validated set of the module's settings."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from groundstation.errors import InputError
from groundstation.files.text import parse_number, suggestion
from groundstation.files.yaml_files import read_entries, write_mapping
from groundstation.onboard.tables import GROUP, LAWS, SETTINGS

FORMAT_VERSION = 1
VEHICLE_NAMES = ("field", "paper", "stock")
_PACKAGE = Path(__file__).parents[1]
# Inside the package in a wheel, beside it in a checkout.
PRESET_FOLDER = next(p for p in (_PACKAGE / "firmware_params", _PACKAGE.parent / "firmware_params") if p.is_dir())
_KEYS = {key.lower(): key for key in ("format", "vehicle", *SETTINGS)}
_SYNONYMS = {"true": "on", "yes": "on", "false": "off", "no": "off"}


@dataclass(frozen=True)
class Preset:
    name: str
    vehicle: str
    settings: Mapping[str, float]

    def with_law(self, law: str) -> "Preset":
        return replace(self, settings={**self.settings, "law": LAWS.index(law)})

    @property
    def law(self) -> str:
        return LAWS[int(self.settings["law"])]


def readable(name: str, value: float) -> str | float:
    choices = SETTINGS[name].choices
    return choices[int(value)] if value in range(len(choices)) else value


def readable_settings(settings: Mapping[str, float]) -> dict[str, str | float]:
    return {name: readable(name, value) for name, value in settings.items()}


def show(name: str, value: float) -> str:
    shown = readable(name, value)
    return shown if isinstance(shown, str) else f"{shown:.9g}"


def parse_setting(name: str, text: str) -> float:
    setting, text = SETTINGS[name], text.strip()
    if setting.choices:
        word = _SYNONYMS.get(text.lower(), text.lower())
        if word in setting.choices:
            return setting.choices.index(word)
        if re.fullmatch(r"[0-9]{1,3}", word) and int(word) < len(setting.choices):
            return int(word)
        raise InputError(f"{name} cannot be {text[:40]!r}. Use one of: {', '.join(setting.choices)}.")
    return setting.on_wire(parse_number(name, text, setting.lowest, setting.highest, setting.unit))


def parse_laws(text: str) -> tuple[str, ...]:
    laws = tuple(word.strip().lower() for word in text.split(",") if word.strip())
    for law in laws:
        if law not in LAWS:
            raise InputError(f"There is no law {law!r}. The laws are {', '.join(LAWS)}.")
    if not laws or len(set(laws)) < len(laws):
        raise InputError(f"Name each law once, with commas between, from: {', '.join(LAWS)}.")
    return laws


def _parse_entry(key: str, text: str) -> str | float:
    if key == "format":
        if text not in (str(FORMAT_VERSION), f"{FORMAT_VERSION}.0"):
            raise InputError(f"format {text[:40]!r} is unknown here. Upgrade groundstation, or write format: 1.")
        return text
    if key == "vehicle":
        if text.lower() not in VEHICLE_NAMES:
            raise InputError(f"there is no vehicle {text[:40]!r}. {suggestion(text, VEHICLE_NAMES)}")
        return text.lower()
    return parse_setting(key, text)


def _read_given(path: Path) -> tuple[str, dict[str, float]]:
    given: dict[str, str | float] = {}
    for typed, text, line in read_entries(path):
        try:
            key = _KEYS.get(typed.lower().removeprefix(f"{GROUP}."))
            if key is None:
                raise InputError(f"there is no setting {typed[:40]!r}. {suggestion(typed[:40], tuple(_KEYS.values()))}")
            if key in given:
                raise InputError(f"{key} is a duplicate: it is set on an earlier line too. Keep one.")
            given[key] = _parse_entry(key, text)
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    settings = {key: value for key, value in given.items() if not isinstance(value, str)}
    return str(given.get("vehicle", "stock")), settings


@cache
def vehicle_settings(vehicle: str) -> Mapping[str, float]:
    initial = {name: setting.on_wire(setting.initial) for name, setting in SETTINGS.items()}
    return initial | _read_given(PRESET_FOLDER / f"{vehicle}.yaml")[1]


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
    vehicle, given = _read_given(path)
    return Preset(path.stem, vehicle, {**vehicle_settings(vehicle), **given})


@cache
def vehicle_preset(vehicle: str) -> Preset:
    return load_preset(PRESET_FOLDER / f"{vehicle}.yaml")


def default_preset(simulation: str) -> Preset:
    """A virtual drone gets that of the vehicle that it says it is based on. A real one says nothing."""
    return vehicle_preset(next((name for name in VEHICLE_NAMES if simulation.startswith(name)), "field"))


def save_preset(preset: Preset, path: Path) -> None:
    write_mapping(path, {"format": FORMAT_VERSION, "vehicle": preset.vehicle, **readable_settings(preset.settings)})


def differences(wanted: Mapping[str, float], held: Mapping[str, float]) -> list[str]:
    return [name for name, value in wanted.items() if held.get(name) != value]
