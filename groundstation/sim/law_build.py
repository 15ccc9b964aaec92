"""Compiles a lab's own law into a library that the simulator can load, and keeps it for the next time."""

import hashlib
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import platformdirs

from groundstation.errors import GroundstationError, InputError, NoCompilerError
from groundstation.onboard.export import laws_source
from groundstation.onboard.law_wrapping import checked, wrapped
from groundstation.onboard.laws import Law
from groundstation.onboard.tables import CORE_FOLDER

_COMPILE_LIMIT_S = 180  # zig builds its C library the first time
_USUAL_COMPILERS = ("cc", "gcc", "clang")
_FLAGS = (
    "-std=gnu11",
    "-O2",
    "-Wall",
    "-Wextra",
    "-Wdouble-promotion",
    "-Wno-unused-parameter",
    "-fdiagnostics-color=never",
    "-Werror=implicit-function-declaration",
    "-Werror=return-type",
    "-Werror=incompatible-pointer-types",
)
_MOST_MESSAGE_LINES = 30
_INCLUDE_TRAIL = "ncluded from"  # of both "In file included from" and "Included from"
_DIGEST_CHARACTERS = 16
_ENTRY_POINT = """
#ifdef _WIN32
__declspec(dllexport)
#endif
const tumble_law *tumble_own_law(void) { return &own_law; }
"""


class Built(NamedTuple):
    """A compiled law."""

    library: Path
    warnings: str  # the compiler's


def _cache_folder(law: Law) -> Path:
    digest = hashlib.sha256(law.source.encode()).hexdigest()
    return platformdirs.user_cache_path("groundstation") / "laws" / digest


def _library_path(law: Law) -> Path:
    """Return where the law's library is kept. Its name depends on the flight core's source, which it must match."""
    core_source = b"".join(path.read_bytes() for path in sorted(CORE_FOLDER.glob("*.*")))
    digest = hashlib.sha256(core_source).hexdigest()[:_DIGEST_CHARACTERS]
    suffix = ".dll" if os.name == "nt" else ".so"
    return _cache_folder(law) / f"{digest}{suffix}"


def is_allowed(law: Law) -> bool:
    """Return whether this user has ever asked for this very source to be run."""
    return _cache_folder(law).is_dir()


def allow(law: Law) -> None:
    """Remember that this user has asked for this source to be run."""
    _cache_folder(law).mkdir(parents=True, exist_ok=True)


def _compiler() -> list[str]:
    """Return the command of the C compiler: the one that CC names, a usual one, or else zig's."""
    chosen = shlex.split(os.environ.get("CC", ""))
    if chosen and shutil.which(chosen[0]):
        return chosen
    for name in _USUAL_COMPILERS:
        if shutil.which(name):
            return [name]
    if find_spec("ziglang"):
        return [sys.executable, "-m", "ziglang", "cc"]
    raise NoCompilerError("To simulate your own law, install a C compiler, or run `pip install ziglang`.")


def _run_compiler(
    folder: Path, command: list[str], file_name: str, final_flags: Sequence[str] = ()
) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            [*command, *_FLAGS, *final_flags, "-I", str(CORE_FOLDER), file_name, "-lm"],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_COMPILE_LIMIT_S,
        )
    except subprocess.TimeoutExpired as error:
        raise GroundstationError(f"Compiling took over {_COMPILE_LIMIT_S} s. Look for a huge table.") from error


def compile_in(
    folder: Path, law: Law, command: list[str], final_flags: Sequence[str] = ()
) -> subprocess.CompletedProcess[str]:
    """Compile a copy of the law under its own name, so that the compiler's messages name the user's file and lines.

    `final_flags` override the usual ones.
    """
    (folder / law.name).write_text(law.source, encoding="utf-8")
    body = wrapped("own_law", law, checked(law, f'#include "{law.name}"'))
    wrapper = folder / f"{law.name}.wrapped.c"
    wrapper.write_text(f"#include <stddef.h>\n{body}{_ENTRY_POINT}", encoding="utf-8")
    return _run_compiler(folder, command, wrapper.name, final_flags)


def _shortened(messages: str) -> str:
    """Return the compiler's first messages, without the core's folder and the trails of included files."""
    without_folder = messages.replace(f"{CORE_FOLDER}{os.sep}", "")
    lines = [line for line in without_folder.splitlines() if _INCLUDE_TRAIL not in line]
    if len(lines) > _MOST_MESSAGE_LINES:
        lines = [*lines[:_MOST_MESSAGE_LINES], "…"]
    return "\n".join(lines)


def build_law(law: Law) -> Built:
    """Compile the law unless that has been done. This allows it, so call it only when the user has asked to run it."""
    allow(law)
    library = _library_path(law)
    warnings_file = library.with_suffix(".txt")
    if not (library.exists() and warnings_file.exists()):
        with tempfile.TemporaryDirectory(dir=library.parent) as scratch:
            result = compile_in(Path(scratch), law, [*_compiler(), "-shared", "-fPIC", "-o", library.name])
            messages = _shortened(result.stderr)
            if result.returncode != 0:
                raise InputError(f"{law.path or law.name} does not compile:\n{messages}")
            warnings_file.write_text(messages, encoding="utf-8")
            Path(scratch, library.name).replace(library)
    return Built(library, warnings_file.read_text(encoding="utf-8"))


def check_together(laws: Sequence[Law]) -> None:
    """Raise InputError unless the laws compile, each alone and all side by side as the firmware has them."""
    for law in laws:
        build_law(law)
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "laws.c").write_text(laws_source(laws), encoding="utf-8")
        result = _run_compiler(Path(scratch), [*_compiler(), "-c", "-o", "laws.o"], "laws.c")
    if result.returncode != 0:
        raise InputError(f"These laws have a name that clashes with another's. Rename it:\n{_shortened(result.stderr)}")
