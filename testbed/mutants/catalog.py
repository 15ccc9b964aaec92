"""Collects the mutants of every area, finds the tests that each names, and checks that each still applies."""

import pkgutil
import re
from functools import cache
from importlib import import_module
from pathlib import Path

from testbed.mutants.mutation import Mutation

ROOT = Path(__file__).parents[2]
_NOT_AREAS = ("catalog", "mutation")

# Every other module of this package is an area, and has a list called MUTATIONS.
AREAS = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]) if module.name not in _NOT_AREAS]


def mutants_of(area: str) -> list[Mutation]:
    """Return the mutants of one of the AREAS."""
    return import_module(f"testbed.mutants.{area}").MUTATIONS


@cache
def read_source(file: str) -> str:
    """Return the text of a file of the project, with no rule removed."""
    return (ROOT / file).read_text(encoding="utf-8")


def mutated_source(mutant: Mutation) -> str:
    """Return the text of the mutant's file, with its rule removed."""
    return read_source(mutant.file).replace(mutant.kept, mutant.broken)


@cache
def _test_names_by_file() -> dict[str, list[str]]:
    names_by_file = {}
    for path in sorted(ROOT.glob("tests/**/test_*.py")):
        file = path.relative_to(ROOT).as_posix()
        names_by_file[file] = re.findall(r"^def (test_\w+)", read_source(file), re.MULTILINE)
    return names_by_file


def _tests_named(words: str) -> list[str]:
    """Return pytest's identifiers of the files that are called `words`, and of the tests whose names hold them."""
    found = []
    for file, names in _test_names_by_file().items():
        if Path(file).stem == words:
            found.append(file)
        else:
            found += [f"{file}::{name}" for name in names if re.search(words, name)]
    return found


def tests_of(mutant: Mutation) -> list[str]:
    """Return pytest's identifiers of the tests that should catch the mutant."""
    found = []
    for words in mutant.tests.split():
        found += _tests_named(words)
    return found


def _source_problem(mutant: Mutation) -> str | None:
    if not (ROOT / mutant.file).is_file():
        return f"{mutant.file} does not exist."
    count = read_source(mutant.file).count(mutant.kept)
    if count != 1:
        return f"{mutant.kept!r} is in {mutant.file} {count} times, and must be there exactly once."
    if mutant.broken == mutant.kept:
        return "It changes nothing."
    if mutant.file.endswith(".py"):
        try:
            compile(mutated_source(mutant), mutant.file, "exec")
        except SyntaxError as error:
            return f"The changed file does not compile: {error}."
    return None


def _tests_problem(mutant: Mutation) -> str | None:
    if not mutant.tests.split():
        return "It names no test."
    for words in mutant.tests.split():
        if not _tests_named(words):
            return f"No test is named for {words}."
    return None


def problems_of(mutants: list[Mutation]) -> list[str]:
    """Return a line for each reason why one of the mutants cannot be tried."""
    lines = []
    for mutant in mutants:
        for problem in (_source_problem(mutant), _tests_problem(mutant)):
            if problem is not None:
                lines.append(f"{mutant.rule}: {problem}")
    return lines
