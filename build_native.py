"""Builds the flight core and the simulator's inner loop into one optional extension."""

import os
import runpy
import sys
import sysconfig
from pathlib import Path

from cffi import FFI

ONBOARD = Path("groundstation/onboard")
SOURCE_FOLDERS = [ONBOARD / "core", Path("groundstation/sim/c")]
HEADERS = ["world", "ideal", "probe", "retrace", "tumble_laws", "tumble_mixer", "tumble_settings"]
STRUCTS = {
    "settings": "SETTINGS",
    "port": "PORT",
    "calibration": "CALIBRATION",
    "sample": "LOG",
    "record_header": "HEADER",
}
# Packing three floats into a vector register costs more than it saves. Clang's LTO needs a linker that may be absent.
UNIX_FLAGS = ["-std=c11", "-O3", "-fno-math-errno", "-fvisibility=hidden", "-fno-tree-slp-vectorize"]
UNIX_FLAGS += ["-flto"] * ("gcc" in os.environ.get("CC", sysconfig.get_config_var("CC") or ""))
tables = runpy.run_path(str(ONBOARD / "tables.py"))

builder = FFI()
for struct, table in STRUCTS.items():
    fields = "".join(f"{entry.c_type} {name};" for name, entry in tables[table].items())
    fields += "uint32_t lawSource; float slot[...];" * (struct == "settings")
    builder.cdef(f"typedef struct {{ {fields} }} tumble_{struct};")
builder.cdef((ONBOARD / "core.cdef").read_text(encoding="utf-8"))
builder.cdef((SOURCE_FOLDERS[1] / "world.cdef").read_text(encoding="utf-8"))
builder.set_source(
    "groundstation._native",
    "".join(f'#include "{name}.h"\n' for name in HEADERS),
    sources=sorted(path.as_posix() for folder in SOURCE_FOLDERS for path in folder.glob("*.c")),
    include_dirs=[folder.as_posix() for folder in SOURCE_FOLDERS],
    extra_compile_args=["/std:c11", "/utf-8"] if sys.platform == "win32" else UNIX_FLAGS,
    optional=True,
)
