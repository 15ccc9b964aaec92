"""A mutant: the source text that holds a rule, what replaces that text, and the tests that must then fail.

The functions here shorten the tables of mutants in the other modules.
"""

from typing import NamedTuple


class Mutation(NamedTuple):
    """One rule, and how to remove it."""

    rule: str
    file: str  # relative to the project's root
    kept: str  # the text that holds the rule, which must be in the file exactly once
    broken: str  # the text that replaces it
    tests: str  # words in the names of its tests, or their file's whole name; spaces separate several of these


# The `kept`, `broken` and `tests` of a Mutation.
Change = tuple[str, str, str]


def _in_file(file: str, rules: dict[str, Change]) -> list[Mutation]:
    return [Mutation(rule, file, *change) for rule, change in rules.items()]


def in_core(part: str, rules: dict[str, Change]) -> list[Mutation]:
    """Return the mutants of one C file of the flight core, which is named without its suffix."""
    return _in_file(f"groundstation/onboard/core/{part}.c", rules)


def without(condition: str, tests: str) -> Change:
    """Return the change that makes a condition in C false."""
    return condition, "false", tests


def always(condition: str, tests: str) -> Change:
    """Return the change that makes a condition in C true."""
    return condition, "true", tests


def in_python(module: str, rules: dict[str, Change]) -> list[Mutation]:
    """Return the mutants of one Python module, which is named like `station/pilot`."""
    return _in_file(f"groundstation/{module}.py", rules)


def never(condition: str, tests: str) -> Change:
    """Return the change that makes a condition in Python false."""
    return condition, "False", tests


def ever(condition: str, tests: str) -> Change:
    """Return the change that makes a condition in Python true."""
    return condition, "True", tests
