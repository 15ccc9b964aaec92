"""One setting's value: from what a user types, and back into words."""

import re
from collections.abc import Mapping, Sequence

from groundstation.errors import InputError
from groundstation.files.text import parse_number, suggestion
from groundstation.onboard.tables import GROUP, SETTINGS, Setting

_SYNONYMS = {"true": "on", "yes": "on", "false": "off", "no": "off"}


def readable(name: str, value: float) -> str | float:
    choices = SETTINGS[name].choices if name in SETTINGS else ()
    return choices[int(value)] if value in range(len(choices)) else value


def readable_settings(settings: Mapping[str, float]) -> dict[str, str | float]:
    """The shared ones."""
    return {name: readable(name, value) for name, value in settings.items() if name in SETTINGS}


def show(name: str, value: float) -> str:
    shown = readable(name, value)
    return shown if isinstance(shown, str) else f"{shown:.10g}"


def find_name(typed: str, known: Sequence[str]) -> str:
    """The first that it spells, in any letter case."""
    for name in known:
        if name.lower() == typed.lower().removeprefix(f"{GROUP}."):
            return name
    raise InputError(f"there is no setting {typed[:40]!r}. {suggestion(typed[:40], tuple(known))}")


def parse_setting(setting: Setting, text: str) -> float:
    name, text = setting.name, text.strip()
    if setting.choices:
        word = _SYNONYMS.get(text.lower(), text.lower())
        if word in setting.choices:
            return setting.choices.index(word)
        if re.fullmatch(r"[0-9]{1,3}", word) and int(word) < len(setting.choices):
            return int(word)
        raise InputError(f"{name} cannot be {text[:40]!r}. Use one of: {', '.join(setting.choices)}.")
    return setting.on_wire(parse_number(name, text, setting.lowest, setting.highest, setting.unit))


def differences(wanted: Mapping[str, float], held: Mapping[str, float]) -> list[str]:
    return [name for name, value in wanted.items() if held.get(name) != value]
