"""Reads the formats that hold named arrays: JSON, NumPy's files and MATLAB's. Nothing is ever unpickled."""

import contextlib
import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from groundstation.errors import InputError
from groundstation.readers.flattening import tables_from_nested
from groundstation.readers.table import LAST_LINE_CUT_OFF, MAX_LOG_BYTES, Table

_JSON_START = re.compile(rb'\s*(\[\s*[\[{]|\{\s*")')  # a list of lists or of objects, or an object
_JSON_START_BYTES = 1000
_ZIP_SIGNATURE = b"PK\x03\x04"
_NPY_SIGNATURE = b"\x93NUMPY"
_MATLAB_SIGNATURE = b"MATLAB 5"
_OBJECT_DTYPE = re.compile(rb"'\|O\d*'")  # in the header of an .npy file


def is_json(text: bytes) -> bool:
    """Return whether the text begins as a JSON log does."""
    return _JSON_START.match(text[:_JSON_START_BYTES]) is not None


def is_json_lines(text: bytes) -> bool:
    """Return whether JSON text has one record on each line, as opposed to one document over all its lines."""
    first_line, _, other_lines = text.strip().partition(b"\n")
    return bool(other_lines) and first_line.rstrip().endswith((b"}", b"]"))


def is_numpy(data: bytes) -> bool:
    """Return whether the data begins as an .npy file does, or as a zip archive such as an .npz file."""
    return data.startswith((_ZIP_SIGNATURE, _NPY_SIGNATURE))


def is_matlab(data: bytes) -> bool:
    """Return whether the data begins as a MATLAB file of a version from 5 to 7.2 does."""
    return data.startswith(_MATLAB_SIGNATURE)


def _follows_a_whole_document(error: json.JSONDecodeError) -> bool:
    """Return whether the text before the error is valid JSON, as it is in a file with one record on each line."""
    try:
        json.loads(error.doc[: error.pos])
    except json.JSONDecodeError:
        return False
    return True


def _parse_json(text: bytes) -> tuple[Any, list[str]]:
    """Return the content and any warnings about it."""
    try:
        return json.loads(text), []
    except json.JSONDecodeError as error:
        if not _follows_a_whole_document(error):
            raise

    lines = text.strip().split(b"\n")
    notes = []
    if not lines[-1].rstrip().endswith((b"}", b"]")):
        lines.pop()
        notes.append(LAST_LINE_CUT_OFF)
    records = [json.loads(line) for line in lines if line.strip()]
    return records, notes


def read_json(path: Path, text: bytes) -> list[Table]:
    """Read one JSON document, or one record from each line."""
    try:
        content, notes = _parse_json(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is JSON, but is cut off or damaged: {error}. Mend it, or save it again.") from error
    return tables_from_nested(path, content, notes)


@contextlib.contextmanager
def _reporting_damage(path: Path, format_description: str) -> Iterator[None]:
    """Turn any error into an InputError, because NumPy, SciPy and zipfile raise a dozen kinds for a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{path} is {format_description}, but is cut off or damaged: {error}. Save it again."
        ) from error


def _npy_files(path: Path, data: bytes) -> dict[str, bytes]:
    """Return the .npy files in an .npz archive, by array name. A bare .npy file is returned under the empty name."""
    if not data.startswith(_ZIP_SIGNATURE):
        return {"": data}
    archive = zipfile.ZipFile(io.BytesIO(data))
    if not all(name.endswith(".npy") for name in archive.namelist()):
        raise InputError(f"{path} is a spreadsheet or a zip archive. Save it as CSV, or unpack it.")
    unpacked_bytes = sum(member.file_size for member in archive.infolist())
    if unpacked_bytes > MAX_LOG_BYTES:
        raise InputError(f"{path} unpacks to over {MAX_LOG_BYTES / 1e6:g} MB. Keep only time and attitude.")
    return {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}


def _holds_pickles(npy_file: bytes) -> bool:
    header = npy_file[: npy_file.find(b"\n")]
    return _OBJECT_DTYPE.search(header) is not None


def read_numpy(path: Path, data: bytes) -> list[Table]:
    """Read an .npy or .npz file, leaving out any array of pickled objects."""
    content = {}
    notes = []
    with _reporting_damage(path, "a NumPy file"):
        for name, npy_file in _npy_files(path, data).items():
            if _holds_pickles(npy_file):
                notes.append(f"{name or 'Its array'} holds pickled objects, which could run code, and was left out.")
            else:
                content[name] = np.load(io.BytesIO(npy_file), allow_pickle=False)
    return tables_from_nested(path, content, notes)


def read_matlab(path: Path, data: bytes) -> list[Table]:
    """Read the variables of a .mat file."""
    from scipy.io import loadmat  # It is slow to import.

    with _reporting_damage(path, "a MATLAB file"):
        content = loadmat(io.BytesIO(data), simplify_cells=True)
    # SciPy adds the file's metadata under names such as `__header__`.
    variables = {name: value for name, value in content.items() if not name.startswith("__")}
    return tables_from_nested(path, variables, [])
