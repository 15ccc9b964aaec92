"""Builds the flight core and the simulator's inner loop into one optional extension.

The paths are relative to the project's root, as setuptools requires.
"""

import os
import re
import runpy
import sys
import sysconfig
from pathlib import Path

from cffi import FFI

ONBOARD_FOLDER = Path("groundstation/onboard")
SIM_FOLDER = Path("groundstation/sim/c")
SOURCE_FOLDERS = [ONBOARD_FOLDER / "core", SIM_FOLDER]
HEADERS = ["world", "ideal", "probe", "retrace", "tumble_laws", "tumble_mixer", "tumble_settings"]

WINDOWS_FLAGS = ["/std:c11", "/utf-8"]
UNIX_FLAGS = [
    "-std=c11",
    "-O3",
    "-fno-math-errno",
    "-fvisibility=hidden",
    "-fno-tree-slp-vectorize",  # packing three floats into a vector register costs more than it saves
]


def compiler_flags() -> list[str]:
    """Return the flags for this system's compiler."""
    if sys.platform == "win32":
        return WINDOWS_FLAGS
    compiler = os.environ.get("CC", sysconfig.get_config_var("CC") or "")
    if "gcc" in compiler:
        return [*UNIX_FLAGS, "-flto"]
    return UNIX_FLAGS  # Clang's link-time optimisation needs a linker that may be absent


def source_files() -> list[str]:
    """Return the paths of the C files to compile."""
    files = []
    for folder in SOURCE_FOLDERS:
        files += [path.as_posix() for path in folder.glob("*.c")]
    return sorted(files)


def table_structs() -> str:
    """Return cffi's declarations of the structs whose fields tumble_tables.def lists."""
    tables = runpy.run_path(str(ONBOARD_FOLDER / "tables.py"))  # the package cannot be imported before it is installed

    def fields(table: str) -> str:
        return " ".join(f"{variable.c_type} {variable.name};" for variable in tables[table].values())

    return f"""
        typedef struct {{ {fields("SETTINGS")} uint32_t lawSource; float slot[...]; }} tumble_settings;
        typedef struct {{ {fields("PORT")} }} tumble_port;
        typedef struct {{ {fields("CALIBRATION")} }} tumble_calibration;
        typedef struct {{ {fields("LOG")} }} tumble_sample;
        typedef struct {{ {fields("HEADER")} }} tumble_record_header;
    """


def struct_in_headers(name: str) -> str:
    """Return the definition of a struct whose fields are plain, as one of the headers has it."""
    for folder in SOURCE_FOLDERS:
        for header in folder.glob("*.h"):
            found = re.search(rf"typedef struct {{[^{{}}]*}} {name};", header.read_text(encoding="utf-8"))
            if found:
                return found[0]
    raise LookupError(f"No header defines a struct called {name}. Correct its name in the .cdef file.")


def read_cdef(path: Path) -> str:
    """Return a file of cffi's declarations, with each `FROM_HEADER(name);` replaced by that struct's definition."""
    text = path.read_text(encoding="utf-8")
    return re.sub(r"(?m)^FROM_HEADER\((\w+)\);", lambda found: struct_in_headers(found[1]), text)


builder = FFI()
builder.cdef(table_structs())
builder.cdef(read_cdef(ONBOARD_FOLDER / "core.cdef"))
builder.cdef(read_cdef(SIM_FOLDER / "world.cdef"))
builder.set_source(
    "groundstation._native",
    "".join(f'#include "{name}.h"\n' for name in HEADERS),
    sources=source_files(),
    include_dirs=[folder.as_posix() for folder in SOURCE_FOLDERS],
    extra_compile_args=compiler_flags(),
    optional=True,
)
