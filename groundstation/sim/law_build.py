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

_COMPILE_S = 180  # zig builds its C library the first time
_FLAGS = (
    "-std=gnu11", "-O2", "-Wall", "-Wextra", "-Wdouble-promotion", "-Wno-unused-parameter", "-fdiagnostics-color=never",
    "-Werror=implicit-function-declaration", "-Werror=return-type", "-Werror=incompatible-pointer-types",
)  # fmt: skip
_MOST_LINES = 30
_FINDER = """
#ifdef _WIN32
__declspec(dllexport)
#endif
const tumble_law *tumble_own_law(void) { return &own_law; }
"""


class Built(NamedTuple):
    library: Path
    warnings: str  # the compiler's


def _folder(law: Law) -> Path:
    return platformdirs.user_cache_path("groundstation") / "laws" / hashlib.sha256(law.source.encode()).hexdigest()


def is_allowed(law: Law) -> bool:
    """Whether this user has ever asked for this very source to be run."""
    return _folder(law).is_dir()


def allow(law: Law) -> None:
    _folder(law).mkdir(parents=True, exist_ok=True)


def _compiler() -> list[str]:
    for command in (shlex.split(os.environ.get("CC", "")), ["cc"], ["gcc"], ["clang"]):
        if command and shutil.which(command[0]):
            return command
    if find_spec("ziglang"):
        return [sys.executable, "-m", "ziglang", "cc"]
    raise NoCompilerError("To simulate your own law, install a C compiler, or run `pip install ziglang`.")


def compile_in(folder: Path, law: Law, command: list[str]) -> subprocess.CompletedProcess[str]:
    """From a copy under its own name, so that the compiler's messages name the user's file and lines."""
    (folder / law.name).write_text(law.source, encoding="utf-8")
    body = wrapped("own_law", law, checked(law, f'#include "{law.name}"'))
    wrapper = folder / f"{law.name}.wrapped.c"
    wrapper.write_text(f"#include <stddef.h>\n{body}{_FINDER}", encoding="utf-8")
    return _run(folder, command, wrapper.name)


def _run(folder: Path, command: list[str], file: str) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            [*command, *_FLAGS, "-I", str(CORE_FOLDER), file, "-lm"],
            cwd=folder, capture_output=True, encoding="utf-8", errors="replace", timeout=_COMPILE_S,
            stdin=subprocess.DEVNULL,
        )  # fmt: skip
    except subprocess.TimeoutExpired as error:
        raise GroundstationError(f"Compiling took over {_COMPILE_S} s. Look for a huge table.") from error


def _plainly(messages: str) -> str:
    lines = [line for line in messages.replace(f"{CORE_FOLDER}{os.sep}", "").splitlines() if "ncluded from" not in line]
    return "\n".join(lines[:_MOST_LINES] + ["…"] * (len(lines) > _MOST_LINES))


def build_law(law: Law) -> Built:
    """Whoever calls this has been asked to run the law."""
    allow(law)
    headers = b"".join(path.read_bytes() for path in sorted(CORE_FOLDER.glob("*.*")))
    library = _folder(law) / f"{hashlib.sha256(headers).hexdigest()[:16]}{'.dll' if os.name == 'nt' else '.so'}"
    said = library.with_suffix(".txt")
    if not (library.exists() and said.exists()):
        with tempfile.TemporaryDirectory(dir=library.parent) as scratch:
            result = compile_in(Path(scratch), law, [*_compiler(), "-shared", "-fPIC", "-o", library.name])
            if result.returncode:
                raise InputError(f"{law.path or law.name} does not compile:\n{_plainly(result.stderr)}")
            said.write_text(_plainly(result.stderr), encoding="utf-8")
            (Path(scratch) / library.name).replace(library)
    return Built(library, said.read_text(encoding="utf-8"))


def check_together(laws: Sequence[Law]) -> None:
    """That they compile, each alone and all side by side as the firmware has them."""
    for law in laws:
        build_law(law)
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "laws.c").write_text(laws_source(laws), encoding="utf-8")
        result = _run(Path(scratch), [*_compiler(), "-c", "-o", "laws.o"], "laws.c")
    if result.returncode:
        raise InputError(f"These laws have a name that clashes with another's. Rename it:\n{_plainly(result.stderr)}")
