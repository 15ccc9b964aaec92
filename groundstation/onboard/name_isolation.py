"""Renames what a C file defines, so that several files can be compiled as one without their names clashing."""

import re
from functools import cache

from groundstation.onboard.laws import without_comments
from groundstation.onboard.tables import CORE_FOLDER

_LAW_NAMES = {"law_settings", "law_state", "law_record", "reset", "step"}  # tumble_laws.c renames these itself
_TAG_KEYWORDS = {"struct", "enum", "union"}
_BLOCK = "\0"  # stands for a pair of braces and all that is between them

_DIRECTIVE = re.compile(r"^\s*#(.*\\\n)*.*", re.MULTILINE)
_INNERMOST_BRACKETS = re.compile(r"\([^()]*\)|\[[^][]*\]")
_INNERMOST_BRACES = re.compile(r"\{[^{}]*\}")
_INITIALIZER = re.compile(r"=[^;,]*")
_TAG = re.compile(r"\b(?:struct|union|enum)\s+(\w+)\s*\{")
_ENUM_BODY = re.compile(r"\benum\b[^{};]*\{([^{}]*)\}")
_ENUMERATOR = re.compile(r"(?:^|,)\s*(\w+)")
_DECLARED_NAME = re.compile(rf"[\w*,{_BLOCK}]\s*\b([A-Za-z_]\w*)\s*(?=[;,{_BLOCK}])")
_MEMBER_ACCESS = re.compile(r"(?:\.|->)\s*([A-Za-z_]\w*)")
# LAW_PREDICTION has to outlast a law's file, since tumble_law_wrap.h reads it.
_MACRO_DEFINITION = re.compile(r"^\s*#\s*define\s+(?!LAW_PREDICTION\b)(\w+)", re.MULTILINE)


def _replace_nested(code: str, innermost: re.Pattern[str], replacement: str) -> str:
    """Replace each bracketed group, from the innermost outward, until none is left."""
    while innermost.search(code):
        code = innermost.sub(replacement, code)
    return code


def _top_level_names(source: str) -> set[str]:
    """Return the names of the functions, constants, types, tags and enumerators that the source declares."""
    code = _DIRECTIVE.sub("", without_comments(source))
    code = _replace_nested(code, _INNERMOST_BRACKETS, "")
    names = set(_TAG.findall(code))
    for body in _ENUM_BODY.findall(code):
        names.update(_ENUMERATOR.findall(body))

    code = _replace_nested(code, _INNERMOST_BRACES, _BLOCK)
    code = _INITIALIZER.sub("", code)
    declared = set(_DECLARED_NAME.findall(code)) - _TAG_KEYWORDS
    return names | declared


@cache
def _header_words() -> frozenset[str]:
    """Return every word in the code of the core's headers."""
    words: set[str] = set()
    for path in CORE_FOLDER.glob("*.h"):
        code = without_comments(path.read_text(encoding="utf-8"))
        words.update(re.findall(r"\w+", code))
    return frozenset(words)


def isolated(source: str, owner: str, code: str | None = None) -> str:
    """Return the source between directives that add `owner` to its names, and that undefine its macros afterwards.

    If `code` is given, it takes the source's place between the directives. It is the source with what goes around it.
    """
    # A macro would also rename a member of one of the core's structs, and a function that other files call.
    core_members = set(_MEMBER_ACCESS.findall(source)) & _header_words()
    linked_names = {word for word in _header_words() if word.startswith("tumble_")}
    names = sorted(_top_level_names(source) - _LAW_NAMES - core_members - linked_names)
    macros = _MACRO_DEFINITION.findall(without_comments(source))

    lines = [f"#define {name} {name}_in_{owner}" for name in names]
    if code is None:
        lines.append(source)
    else:
        lines.append(code)
    lines += [f"#undef {name}" for name in (*names, *macros)]
    return "\n".join(lines) + "\n"
