"""Access to the compiled flight core, which an install without a C compiler lacks."""

import ctypes
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from groundstation.errors import GroundstationError, InputError, NoCompilerError
from groundstation.onboard.tables import LATCHED, SLOTS

_SLOT_NUMBERS = {slot.name: number for number, slot in enumerate(SLOTS)}


@cache
def native() -> Any:
    """Return the cffi module, which has the attributes `ffi` and `lib`."""
    try:
        return import_module("groundstation._native")
    except ImportError as error:
        raise NoCompilerError(
            "The simulator was not built, because no working C compiler was found at install. Install one "
            "(Debian: build-essential and python3-dev; macOS: xcode-select --install; Windows: Visual Studio "
            "Build Tools), then reinstall with pip's --force-reinstall --no-cache-dir. "
            "Real drones and all analysis work without it."
        ) from error


def write_settings(core: Any, values: Mapping[str, float]) -> None:
    """Set a `tumble_core`'s parameters by name, as the radio would."""
    for name, value in values.items():
        if name in _SLOT_NUMBERS:
            core.settings.slot[_SLOT_NUMBERS[name]] = value
        elif LATCHED[name].is_float:
            setattr(core.settings, name, value)
        else:
            setattr(core.settings, name, int(value))


@cache
def _load_law(library: Path) -> Any:
    """Return a pointer to the `tumble_law` in a shared library."""
    try:
        get_law_address = ctypes.CDLL(str(library)).tumble_own_law
    except OSError as error:
        cause = str(error).replace(f"{library}: ", "")
        raise InputError(f"A law compiles but cannot be loaded: {cause}. Define that in the law's file.") from error
    get_law_address.restype = ctypes.c_void_p
    return native().ffi.cast("const tumble_law *", get_law_address())


def own_laws(libraries: Sequence[Path]) -> Any:
    """Return a `tumble_own_laws` of these compiled laws. This runs a lab's code, which can crash the process."""
    laws = [_load_law(library) for library in libraries]
    return native().ffi.new("tumble_own_laws *", {"law": laws})


def latched_config(settings: Mapping[str, float], dead_band_n: float = 0.0, libraries: Sequence[Path] = ()) -> Any:
    """Return a `tumble_config`, for calling the laws or the mixer on their own."""
    ffi = native().ffi
    core = ffi.new("tumble_core *")
    write_settings(core, settings)
    config = ffi.new("tumble_config *")
    is_fit_to_fly = native().lib.tumble_latch(
        config, ffi.addressof(core.settings), own_laws(libraries), dead_band_n, settings["maxThrust"]
    )
    if not is_fit_to_fly:
        raise GroundstationError("The flight core refuses these settings. Check mass against maxThrust.")
    return config
