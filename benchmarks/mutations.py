"""Removes each safety rule on its own, in a copy of the project, and sees that a test fails.

The rules are those in `testbed/mutants`. Run it from the project's root, on Linux or macOS. The status is 1 unless a
test catches every mutant.
"""

import argparse
import contextlib
import io
import os
import queue
import re
import shlex
import shutil
import signal
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, as_completed
from enum import Enum
from pathlib import Path
from typing import NamedTuple

import pytest

import build_native
from testbed.mutants.catalog import AREAS, ROOT, mutants_of, mutated_source, problems_of, read_source, tests_of
from testbed.mutants.mutation import Mutation

TEST_LIMIT_S = 120
MUTANT_LIMIT_S = 600  # for all of a mutant's tests, in case pytest's own limit cannot interrupt one
BASELINE_LIMIT_S = 3600
CRASH_SIGNALS = (signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT, signal.SIGFPE, signal.SIGILL)
LIBRARY = "groundstation/_native.abi3.so"
NOT_COPIED = shutil.ignore_patterns(".git", ".venv", ".*_cache", ".hypothesis", "__pycache__", "build", "_native*")


class Outcome(Enum):
    """How a run of tests ended. Each value is what that says of a mutant."""

    PASSED = "SURVIVED"
    FAILED = "caught"
    TIMED_OUT = "caught by a time-out"
    CRASHED = "caught by a crash"
    NOT_RUN = "NOT TRIED"

    @property
    def is_caught(self) -> bool:
        """Whether tests that pass with the rule were run without it, and did not pass."""
        return self in (Outcome.FAILED, Outcome.TIMED_OUT, Outcome.CRASHED)


class Result(NamedTuple):
    """How a run of tests ended, and where."""

    outcome: Outcome
    detail: str = ""  # the test that did not pass, or why none was run


class NativeBuild:
    """The extension's object files, kept so that a mutant costs only one file's compilation and a link.

    It has the flags of the real build, except for link-time optimisation.
    """

    def __init__(self, folder: Path) -> None:
        folder.mkdir()
        self._binding = folder / "binding.c"
        with contextlib.redirect_stdout(io.StringIO()):
            build_native.builder.emit_c_code(str(self._binding))
        self._objects = {}
        for source in [str(self._binding), *build_native.source_files()]:
            self._objects[source] = self._compile(ROOT, source, folder)

    @staticmethod
    def _run_tool(variable: str, arguments: list[str], project: Path) -> None:
        command = [*shlex.split(sysconfig.get_config_var(variable)), *arguments]
        subprocess.run(command, cwd=project, check=True, capture_output=True, text=True)

    def _compile(self, project: Path, source: str, object_folder: Path) -> str:
        target = str(object_folder / f"{Path(source).stem}.o")
        includes = [f"-I{folder}" for folder in (*build_native.SOURCE_FOLDERS, sysconfig.get_path("include"))]
        self._run_tool("CC", [*build_native.UNIX_FLAGS, "-fPIC", *includes, "-c", source, "-o", target], project)
        return target

    def _sources_affected_by(self, changed_file: str | None) -> list[str]:
        if changed_file is None:
            return []
        if changed_file in self._objects:
            return [changed_file]
        return list(self._objects)  # any of them may include it

    def install(self, project: Path, changed_file: str | None = None) -> None:
        """Link the extension into a copy of the project, in which at most one file has been changed."""
        objects = dict(self._objects)
        with tempfile.TemporaryDirectory() as scratch:
            for source in self._sources_affected_by(changed_file):
                objects[source] = self._compile(project, source, Path(scratch))
            self._run_tool("LDSHARED", [*objects.values(), "-lm", "-o", LIBRARY], project)


def read_result(status: int | None, output: str) -> Result:
    """Interpret a verbose run of pytest that stopped at its first failure. `status` is None if it had to be killed."""
    if status == pytest.ExitCode.OK:
        if re.search(r"\b\d+ passed\b", output):
            return Result(Outcome.PASSED)
        return Result(Outcome.NOT_RUN, "Every test was skipped.")

    started = re.findall(r"^tests/\S+\.py::\w+", output, re.MULTILINE)
    if started:
        last_test = started[-1]
        if status is None or "from pytest-timeout" in output:
            return Result(Outcome.TIMED_OUT, last_test)
        if status == pytest.ExitCode.TESTS_FAILED:
            return Result(Outcome.FAILED, last_test)
        if -status in CRASH_SIGNALS:
            return Result(Outcome.CRASHED, last_test)
    # A file that cannot be imported fails every test, which says nothing about whether its rule is tested.
    ending = " ".join(output.split())[-300:]
    return Result(Outcome.NOT_RUN, f"pytest ended with status {status}: {ending}")


class ProjectCopy:
    """A copy of the project, in which one mutant at a time is tried."""

    def __init__(self, folder: Path, native: NativeBuild) -> None:
        self._folder = Path(shutil.copytree(ROOT, folder, ignore=NOT_COPIED))
        self._native = native
        native.install(self._folder)

    def run_tests(self, tests: list[str], limit_s: float) -> Result:
        """Run the tests, slow ones included, up to the first that does not pass."""
        options = ["-x", "-v", "-m", "", "--tb=line", "--disable-warnings", "--show-capture=no", "--color=no"]
        command = [sys.executable, "-m", "pytest", *options, f"--timeout={TEST_LIMIT_S}", *tests]
        environment = os.environ | {
            "PYTHONPATH": str(self._folder),  # so that the commands that tests start run the copy too
            "OPENBLAS_NUM_THREADS": "1",
        }
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        # A pipe would stay open for as long as any process that a failed test left behind.
        with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as output:
            process = subprocess.Popen(
                command,
                cwd=self._folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
            try:
                status = process.wait(limit_s)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()
                status = None
            output.seek(0)
            return read_result(status, output.read())

    def _write(self, file: str, source: str) -> None:
        path = self._folder / file
        path.write_text(source, encoding="utf-8")
        # Python would take its cached bytecode for current after a change of the same size within the same second.
        for cached in path.parent.glob(f"__pycache__/{path.stem}.*.pyc"):
            cached.unlink()

    def try_mutant(self, mutant: Mutation) -> Result:
        """Remove the mutant's rule, run its tests, and put the rule back."""
        is_c = Path(mutant.file).suffix in (".c", ".h", ".def")
        self._write(mutant.file, mutated_source(mutant))
        try:
            if is_c:
                self._native.install(self._folder, mutant.file)
            return self.run_tests(tests_of(mutant), MUTANT_LIMIT_S)
        except subprocess.CalledProcessError as error:
            return Result(Outcome.NOT_RUN, f"It does not compile: {error.stderr.strip()}")
        finally:
            self._write(mutant.file, read_source(mutant.file))
            if is_c:
                self._native.install(self._folder)


def check_baseline(copies: list[ProjectCopy], mutants: list[Mutation]) -> None:
    """Exit unless the mutants' tests pass with no rule removed, since a test that fails anyway would catch any."""
    named = set()
    for mutant in mutants:
        named.update(tests_of(mutant))
    whole_files = {test for test in named if "::" not in test}
    single_tests = {test for test in named if test.partition("::")[0] not in whole_files}
    tests = sorted(whole_files | single_tests)

    with ThreadPoolExecutor(len(copies)) as pool:
        runs = []
        for number, copy in enumerate(copies[: len(tests)]):
            runs.append(pool.submit(copy.run_tests, tests[number :: len(copies)], BASELINE_LIMIT_S))
    for run in runs:
        result = run.result()
        if result.outcome != Outcome.PASSED:
            sys.exit(f"The tests do not pass with no rule removed. {result.detail}")


def try_mutants(copies: list[ProjectCopy], mutants: list[Mutation]) -> list[Result]:
    """Try each mutant in whichever copy is free, and print each result as it comes."""
    free_copies = queue.SimpleQueue()
    for copy in copies:
        free_copies.put(copy)

    def try_one(mutant: Mutation) -> tuple[Result, float]:
        copy = free_copies.get()
        started_s = time.monotonic()
        try:
            return copy.try_mutant(mutant), time.monotonic() - started_s
        finally:
            free_copies.put(copy)

    results = []
    pool = ThreadPoolExecutor(len(copies))
    try:
        mutant_of_run = {pool.submit(try_one, mutant): mutant for mutant in mutants}
        for run in as_completed(mutant_of_run):
            result, duration_s = run.result()
            rule = mutant_of_run[run].rule
            print(f"{result.outcome.value:9} {rule} ({duration_s:.0f} s)  {result.detail}".rstrip(), flush=True)
            results.append(result)
    finally:
        pool.shutdown(cancel_futures=True)
    return results


def choose_mutants(areas: list[str], words: list[str]) -> list[Mutation]:
    """Return the mutants of these areas whose names hold one of the words, or all of them if no word is given."""
    chosen = []
    for area in areas:
        for mutant in mutants_of(area):
            if not words or any(word in mutant.rule for word in words):
                chosen.append(mutant)
    return chosen


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.mutations", description=__doc__)
    parser.add_argument("words", nargs="*", help="try only the rules whose names hold one of these")
    parser.add_argument("--area", action="append", choices=AREAS, help="try only this area's rules; may be repeated")
    parser.add_argument("--jobs", type=int, default=1, help="how many mutants to try at once (default: 1)")
    arguments = parser.parse_args()
    if arguments.jobs < 1:
        parser.error("--jobs must be at least 1.")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    mutants = choose_mutants(arguments.area or AREAS, arguments.words)
    if not mutants:
        sys.exit("No rule's name holds any of those words. The rules are listed in testbed/mutants.")
    if problems := problems_of(mutants):
        sys.exit("\n".join(problems))

    with tempfile.TemporaryDirectory() as scratch:
        try:
            native = NativeBuild(Path(scratch, "objects"))
        except subprocess.CalledProcessError as error:
            sys.exit(f"The C does not compile with no rule removed.\n{error.stderr}")
        copies = [ProjectCopy(Path(scratch, f"copy{number}"), native) for number in range(arguments.jobs)]
        check_baseline(copies, mutants)
        results = try_mutants(copies, mutants)

    counts = Counter(result.outcome for result in results)
    print(f"{counts[Outcome.PASSED]} of {len(results)} survived")
    for outcome in (Outcome.TIMED_OUT, Outcome.CRASHED, Outcome.NOT_RUN):
        if counts[outcome]:
            print(f"{counts[outcome]} {outcome.value}")
    if all(result.outcome.is_caught for result in results):
        return 0
    return 1


if __name__ == "__main__":
    sys.exit(main())
