"""Every mutant still applies to the source. `python -m benchmarks.mutations` sees that a test catches each."""

import pytest

from testbed.mutants.catalog import AREAS, mutants_of, problems_of
from testbed.mutants.mutation import Mutation

SOUND = Mutation("gravity", "groundstation/control/constants.py", "GRAVITY_M_S2 =", "G =", "test_mutants")


@pytest.mark.parametrize("area", AREAS)
def test_every_mutant_applies_once_compiles_and_names_tests_that_exist(area):
    mutants = mutants_of(area)
    assert mutants
    problems = problems_of(mutants)
    assert not problems, "\n".join(problems)


@pytest.mark.parametrize(
    ("flaw", "words"),
    [
        ({"file": "groundstation/moved.py"}, "does not exist"),
        ({"kept": "text that was rewritten"}, "0 times"),
        ({"kept": '"'}, "exactly once"),
        ({"broken": SOUND.kept}, "changes nothing"),
        ({"broken": "if ="}, "does not compile"),
        ({"tests": ""}, "names no test"),
        ({"tests": "test_mutants a_name_that_nothing_has"}, "No test is named for a_name_that_nothing_has"),
    ],
)
def test_a_stale_mutant_is_reported(flaw, words):
    assert problems_of([SOUND]) == []
    [problem] = problems_of([SOUND._replace(**flaw)])
    assert words in problem
