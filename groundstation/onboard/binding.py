"""The compiled flight core, which an install without a C compiler lacks."""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from typing import Any

from groundstation.errors import GroundstationError
from groundstation.onboard.tables import SETTINGS


@cache
def native() -> Any:
    """The cffi module, with its `ffi` and `lib`."""
    try:
        return import_module("groundstation._native")
    except ImportError as error:
        raise GroundstationError(
            "The simulator was not built, because no working C compiler was found at install. Install one "
            "(Debian: build-essential and python3-dev; macOS: xcode-select --install; Windows: Visual Studio "
            "Build Tools), then reinstall with pip's --force-reinstall --no-cache-dir. "
            "Real drones and all analysis work without it."
        ) from error


def write_settings(core: Any, values: Mapping[str, float]) -> None:
    for name, value in values.items():
        setattr(core.settings, name, value if SETTINGS[name].struct_code == "f" else int(value))


def latched_config(settings: Mapping[str, float], dead_band_n: float = 0.0) -> Any:
    """A `tumble_config`, for calling the laws or the mixer on their own."""
    ffi, lib = native().ffi, native().lib
    core, config = ffi.new("tumble_core *"), ffi.new("tumble_config *")
    write_settings(core, settings)
    if not lib.tumble_latch(config, ffi.addressof(core.settings), dead_band_n, settings["maxThrust"]):
        raise GroundstationError("The flight core refuses these settings. Check mass against maxThrust.")
    return config
