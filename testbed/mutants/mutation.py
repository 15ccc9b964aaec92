"""A mutant: the source text that holds a rule, what replaces that text, and the tests that must then fail."""

from typing import NamedTuple


class Mutation(NamedTuple):
    rule: str
    file: str
    kept: str
    broken: str
    tests: str  # words in the names of its tests, or their file's whole name


def in_core(part, tests, rules):
    return [
        Mutation(rule, f"groundstation/onboard/core/{part}.c", kept, broken, f"test_{tests}")
        for rule, (kept, broken) in rules.items()
    ]


def without(condition):
    return condition, "false"


def always(condition):
    return condition, "true"


def in_python(module, rules):
    return [
        Mutation(rule, f"groundstation/{module}.py", kept, broken, words)
        for rule, (kept, broken, words) in rules.items()
    ]


def never(condition, words):
    return condition, "False", words


def ever(condition, words):
    return condition, "True", words
