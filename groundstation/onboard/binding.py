"""The compiled flight core, which an install without a C compiler lacks."""

import ctypes
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from groundstation.errors import GroundstationError, InputError, NoCompilerError
from groundstation.onboard.tables import LATCHED, SLOTS


@cache
def native() -> Any:
    """The cffi module, with its `ffi` and `lib`."""
    try:
        return import_module("groundstation._native")
    except ImportError as error:
        raise NoCompilerError(
            "The simulator was not built, because no working C compiler was found at install. Install one "
            "(Debian: build-essential and python3-dev; macOS: xcode-select --install; Windows: Visual Studio "
            "Build Tools), then reinstall with pip's --force-reinstall --no-cache-dir. "
            "Real drones and all analysis work without it."
        ) from error


_SLOT_NUMBERS = {slot.name: number for number, slot in enumerate(SLOTS)}


def write_settings(core: Any, values: Mapping[str, float]) -> None:
    for name, value in values.items():
        if name in _SLOT_NUMBERS:
            core.settings.slot[_SLOT_NUMBERS[name]] = value
        else:
            setattr(core.settings, name, value if LATCHED[name].struct_code == "f" else int(value))


@cache
def _load_law(library: Path) -> Any:
    try:
        find = ctypes.CDLL(str(library)).tumble_own_law
    except OSError as error:
        cause = str(error).replace(f"{library}: ", "")
        raise InputError(f"A law compiles but cannot be loaded: {cause}. Define that in the law's file.") from error
    find.restype = ctypes.c_void_p
    return native().ffi.cast("const tumble_law *", find())


def own_laws(libraries: Sequence[Path]) -> Any:
    """A `tumble_own_laws`. This runs a lab's code, which can crash the process."""
    return native().ffi.new("tumble_own_laws *", {"law": [_load_law(library) for library in libraries]})


def latched_config(settings: Mapping[str, float], dead_band_n: float = 0.0, libraries: Sequence[Path] = ()) -> Any:
    """A `tumble_config`, for calling the laws or the mixer on their own."""
    ffi, lib = native().ffi, native().lib
    core, config = ffi.new("tumble_core *"), ffi.new("tumble_config *")
    write_settings(core, settings)
    if not lib.tumble_latch(
        config, ffi.addressof(core.settings), own_laws(libraries), dead_band_n, settings["maxThrust"]
    ):
        raise GroundstationError("The flight core refuses these settings. Check mass against maxThrust.")
    return config
