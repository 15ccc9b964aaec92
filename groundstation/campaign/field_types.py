"""The types of stored fields. Each says how a value as it was typed, or as a program gave it, is converted."""

from enum import StrEnum
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from groundstation.files.yaml_files import Unquoted, as_builtin, one_line_text


def _to_number(value: Any) -> Any:
    """Prepare a number for pydantic, which does not know YAML's spellings `.nan` and `.inf`."""
    if isinstance(value, Unquoted) and value.lower().endswith((".nan", ".inf")):
        return value.replace(".", "")
    return as_builtin(value)


def _to_text(value: Any) -> Any:
    if value is None:
        return ""
    return as_builtin(value)


def _to_free_text(value: Any) -> Any:
    """Take even `[windy]` for text, though YAML takes it for a list."""
    if isinstance(value, list | dict):
        return one_line_text(value) if value else ""
    return _to_text(value)


def _to_reason(value: Any) -> Any:
    """Take `excluded: no`, `false`, `off` or `0` to mean what it says, and not as the reason for excluding."""
    if value is False or (isinstance(value, Unquoted) and value.is_false):
        return ""
    return _to_free_text(value)


def _to_switch(value: Any) -> Any:
    if value is None:
        return False
    return as_builtin(value)


def or_else(fallback: StrEnum) -> BeforeValidator:
    """Return a validator that reads a code that a later release added as `fallback`."""
    known = {code.value for code in type(fallback)}

    def convert(value: Any) -> Any:
        if isinstance(value, str) and value not in known:
            return fallback
        return value

    return BeforeValidator(convert)


Integer = Annotated[int, BeforeValidator(as_builtin)]
Number = Annotated[float, BeforeValidator(_to_number)]
Boolean = Annotated[bool, BeforeValidator(as_builtin)]
Switch = Annotated[bool, BeforeValidator(_to_switch)]  # It is off if it is left blank.
Text = Annotated[str, BeforeValidator(_to_text)]
FreeText = Annotated[str, BeforeValidator(_to_free_text)]
ReasonText = Annotated[str, BeforeValidator(_to_reason)]  # It is empty if there is no reason.
NumberOrText = Annotated[Number | str, Field(union_mode="left_to_right")]
Count = Annotated[int, Field(ge=0), BeforeValidator(as_builtin)]
Seconds = Annotated[float, Field(ge=0, allow_inf_nan=False), BeforeValidator(_to_number)]
