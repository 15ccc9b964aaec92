"""Converting between the schema's records and YAML files, without losing what a user or a later release put there."""

import re
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from groundstation.campaign.schema import FORMAT_VERSION, READABLE_FORMATS
from groundstation.errors import InputError
from groundstation.files.atomic import replace_bytes
from groundstation.files.edited_copies import keep_copy
from groundstation.files.yaml_files import Document, read_document, write_mapping

Record = TypeVar("Record")

CAMPAIGN_FILE = "campaign.yaml"
# The station's thread saves trials while another thread amends the plan, and both may rewrite campaign.yaml.
campaign_file_lock = threading.RLock()

_FORMAT_NUMBER = re.compile(r"[0-9]{1,9}(?=(\.0*)?$)")
_FORMAT_1_LINE = re.compile(rb"^((?:\xef\xbb\xbf)?format: +)1(?=\s|\Z)", re.MULTILINE)


class FieldError(ValueError):
    """A field of a record is missing, or has a value that the schema does not allow."""

    def __init__(self, error: ValidationError) -> None:
        first = error.errors()[0]
        self.field = str(first["loc"][0])  # at the top level of the record
        self.is_missing = first["type"] == "missing"
        self.value = first["input"]
        place = ".".join(str(part) for part in first["loc"])
        if self.is_missing:
            super().__init__(f"{place} is missing")
        else:
            super().__init__(f"{self.field} cannot be {self.value!r:.60}")


_adapters: dict[type, TypeAdapter[Any]] = {}


def _adapter(record_type: type) -> TypeAdapter[Any]:
    """Return pydantic's adapter for a record. It is built on first use, to keep start-up quick."""
    if record_type not in _adapters:
        _adapters[record_type] = TypeAdapter(record_type)
    return _adapters[record_type]


def parse_record(record_type: type[Record], content: Mapping[str, Any]) -> Record:
    """Return the record with the fields that it declares, converted and checked. Raises FieldError."""
    named = {key: value for key, value in content.items() if isinstance(key, str)}
    try:
        record: Record = _adapter(record_type).validate_python(named)
    except ValidationError as error:
        raise FieldError(error) from error
    return record


def record_content(record_type: type[Record], record: Record) -> dict[str, Any]:
    """Return the fields that the record type declares, by their stored names.

    The bounds are not checked, because a flight's data must be saved whatever it is.
    """
    content: dict[str, Any] = _adapter(record_type).dump_python(record, by_alias=True, warnings=False)
    return content


def check_format(path: Path, content: Mapping[str, Any]) -> int:
    """Return a file's format, or raise InputError if it is not one that this release reads."""
    typed = content.get("format")
    number = _FORMAT_NUMBER.match(str(typed))
    if number and int(number[0]) in READABLE_FORMATS:
        return int(number[0])
    shown = number[0] if number else f"{typed!r:.40}"
    raise InputError(
        f"{path} has format {shown}, and this release reads format {' or '.join(map(str, READABLE_FORMATS))}. "
        "Upgrade groundstation, or restore the file from a copy."
    )


def read_to_edit(path: Path) -> Document:
    """Return a file as it is on disk at this moment, or an empty document if there is none.

    Raises InputError if it cannot be read, or if writing it again could garble its text.
    """
    if not path.exists():
        return Document({}, has_remarks=False, has_guessed_text=False)
    document = read_document(path)
    if document.has_guessed_text:
        raise InputError(
            f"{path} is not saved as UTF-8, so changing it could garble its text. "
            "Open it in a text editor, save it as UTF-8, and try again."
        )
    return document


def rewrite(path: Path, stored: Document, changes: Mapping[str, Any], loses_edits: bool = False) -> None:
    """Write a file again with some of its top-level keys changed, and the others as they were typed.

    A copy is kept first if the file has comments, or if the caller knows that the changes replace edits made by hand.
    """
    if stored.has_remarks or loses_edits:
        keep_copy(path)
    write_mapping(path, {**stored.content, **changes})


def raise_format(folder: Path) -> None:
    """Mark a campaign of format 1 as format 2, so that earlier releases refuse it rather than misread it.

    This must come before anything else is written into the campaign. It may raise InputError or OSError.
    """
    path = folder / CAMPAIGN_FILE
    with campaign_file_lock:
        if not path.exists() or check_format(path, read_document(path).content) == FORMAT_VERSION:
            return
        # Changing just the digit keeps the user's comments, layout and encoding.
        data, lines_changed = _FORMAT_1_LINE.subn(rb"\g<1>%d" % FORMAT_VERSION, path.read_bytes())
        if lines_changed == 1:
            replace_bytes(path, data)
        else:
            rewrite(path, read_to_edit(path), {"format": FORMAT_VERSION})
