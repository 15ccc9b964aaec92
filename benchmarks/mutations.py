"""Removes each safety rule on its own, in a copy of the project, and sees that a test fails.

The rules are those in `testbed/mutants`, and each row of the trial's table. Give words to try only the rules whose
names hold one.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from testbed.mutants import analysis, calibration, campaign, core, experiment, remote, station
from testbed.mutants.mutation import Mutation

ROOT = Path(__file__).parents[1]
TABLE = "groundstation/station/life.py"
TESTS_FAILED = 1  # pytest's status; any other means that they did not run


def table_rows():
    rows = re.findall(r"^    \*?\(.* (?:E\.\w+|event), .*\n", (ROOT / TABLE).read_text(encoding="utf-8"), re.MULTILINE)
    return [Mutation(f"table: {' '.join(row.split())}", TABLE, row, "", "test_life") for row in rows]


def tests_named(words):
    found = []
    for path in sorted(ROOT.glob("tests/**/test_*.py")):
        file = path.relative_to(ROOT).as_posix()
        names = re.findall(rf"^def (test_\w*{words}\w*)", path.read_text(encoding="utf-8"), re.MULTILINE)
        found += [file] if path.stem == words else [f"{file}::{name}" for name in names]
    return found or sys.exit(f"No test is named for {words}.")


def build(copy):
    for library in copy.glob("groundstation/_native*"):
        library.unlink()
    command = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace", "--force"]
    subprocess.run(command, cwd=copy, check=True, capture_output=True, timeout=300)
    if not list(copy.glob("groundstation/_native*")):
        sys.exit("The copy does not compile.")


def tests_pass(copy, tests):
    command = [sys.executable, "-m", "pytest", "-x", "-q", "--timeout", "60", *tests]
    environment = os.environ | {"PYTHONPATH": str(copy)}  # so that the commands that tests start run the copy too
    status = subprocess.run(command, cwd=copy, env=environment, capture_output=True, timeout=900).returncode
    if status not in (0, TESTS_FAILED):
        sys.exit(f"pytest could not run {' '.join(tests)}.")
    return status == 0


def survives(copy, mutation):
    path = copy / mutation.file
    source = path.read_text(encoding="utf-8")
    path.write_text(source.replace(mutation.kept, mutation.broken), encoding="utf-8")
    if path.suffix == ".c":
        build(copy)
    passed = tests_pass(copy, tests_named(mutation.tests))
    path.write_text(source, encoding="utf-8")
    return passed


def check_applies(mutation):
    source = (ROOT / mutation.file).read_text(encoding="utf-8")
    if source.count(mutation.kept) != 1:
        sys.exit(f"{mutation.rule}: {mutation.kept!r} is not in {mutation.file} exactly once.")
    if mutation.file.endswith(".py"):
        compile(source.replace(mutation.kept, mutation.broken), mutation.rule, "exec")


if __name__ == "__main__":
    areas = (campaign, analysis, calibration, station, experiment, remote, core)  # the core leaves a broken build
    everything = [*table_rows(), *(each for area in areas for each in area.MUTATIONS)]
    chosen = [each for each in everything if any(word in each.rule for word in sys.argv[1:] or [""])]
    for each in chosen:
        check_applies(each)
    with tempfile.TemporaryDirectory() as scratch:
        project = Path(shutil.copytree(ROOT, Path(scratch) / "copy", ignore=shutil.ignore_patterns(".*", "build")))
        build(project)
        if not tests_pass(project, sorted({test for each in chosen for test in tests_named(each.tests)})):
            sys.exit("The tests fail with no rule removed.")
        survivors = 0
        for each in chosen:
            survivors += (survived := survives(project, each))
            print(f"{'SURVIVED' if survived else 'caught  '} {each.rule}", flush=True)
    print(f"{survivors} of {len(chosen)} survived")
    sys.exit(bool(survivors))
