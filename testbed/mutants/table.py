"""The rows of the trial's table of transitions. Each mutant deletes one row."""

import ast

from testbed.mutants.catalog import read_source
from testbed.mutants.mutation import Mutation

_FILE = "groundstation/station/life.py"
_TABLE = "_ROWS"


def _row_nodes(source: str) -> list[ast.expr]:
    for statement in ast.parse(source).body:
        match statement:
            case ast.AnnAssign(target=ast.Name(name)) | ast.Assign(targets=[ast.Name(name)]) if name == _TABLE:
                return statement.value.elts
    raise LookupError(f"{_FILE} has no table called {_TABLE}. Give its name in {__file__}.")


def _row_mutants() -> list[Mutation]:
    source = read_source(_FILE)
    lines = source.splitlines(keepends=True)
    mutants = []
    for node in _row_nodes(source):
        row = "".join(lines[node.lineno - 1 : node.end_lineno])
        rule = "table: " + " ".join(row.split())
        mutants.append(Mutation(rule, _FILE, row, "", "test_life"))
    return mutants


MUTATIONS = _row_mutants()
