"""Who is blamed when a job's process ends badly."""

import os
import signal
import traceback
from pathlib import Path

import pytest

from groundstation import isolation
from groundstation.errors import GroundstationError, InputError, LawError
from groundstation.isolation import Isolated
from tests.laws import jobs

SHORT_S = 0.2


@pytest.fixture(autouse=True)
def _jobs_can_be_imported(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]), prepend=os.pathsep)


@pytest.fixture
def quick_to_call_a_hang(monkeypatch):
    monkeypatch.setattr(isolation, "HANG_S", SHORT_S)


def results_of(culprit, job, *arguments):
    with Isolated(culprit, job, *arguments) as process:
        return list(process.results())


def assert_no_law_is_blamed(error):
    assert not isinstance(error, LawError)
    assert "mine.c" not in str(error)
    assert "real drone" not in str(error)


@pytest.mark.parametrize("number", [signal.SIGSEGV, signal.SIGFPE, signal.SIGABRT])
def test_a_crash_is_blamed_on_the_law_that_the_job_runs(number):
    with pytest.raises(LawError, match=r"mine\.c crashed in simulation"):
        results_of("mine.c", jobs.signal_itself, number)


def test_a_crash_in_a_job_with_no_law_blames_none():
    with pytest.raises(GroundstationError, match=r"ended unexpectedly \(Segmentation fault") as raised:
        results_of(None, jobs.signal_itself, signal.SIGSEGV)
    assert_no_law_is_blamed(raised.value)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_worker_killed_from_outside_is_not_a_crashed_law(number):
    with Isolated("mine.c", jobs.echo) as process:
        results = process.results()
        os.kill(next(results), number)
        with pytest.raises(GroundstationError, match=r"ended from outside.*out of memory") as raised:
            next(results)
    assert_no_law_is_blamed(raised.value)


def test_a_worker_that_exits_early_is_not_a_crashed_law():
    with pytest.raises(GroundstationError, match="exit status 3") as raised:
        results_of("mine.c", jobs.exit_with, 3)
    assert_no_law_is_blamed(raised.value)


def test_computing_without_a_result_is_blamed_on_the_law_that_the_job_runs(quick_to_call_a_hang):
    with pytest.raises(LawError, match=r"mine\.c hung in simulation"):
        results_of("mine.c", jobs.compute, 20 * SHORT_S)


def test_long_computing_in_a_job_with_no_law_is_not_a_hang(quick_to_call_a_hang):
    assert results_of(None, jobs.compute, 3 * SHORT_S) == ["started", "finished"]


def test_a_starved_worker_is_not_a_hung_law(quick_to_call_a_hang):
    assert results_of("mine.c", jobs.starve, 3 * SHORT_S) == ["started", "finished"]


def test_a_stopped_worker_is_reported_as_stalled_and_not_as_a_hung_law(quick_to_call_a_hang, monkeypatch):
    with Isolated("mine.c", jobs.echo) as process:
        results = process.results()
        os.kill(next(results), signal.SIGSTOP)
        monkeypatch.setattr(isolation, "STALL_S", 3 * SHORT_S)
        with pytest.raises(GroundstationError, match="made no progress") as raised:
            next(results)
    assert_no_law_is_blamed(raised.value)


def test_a_job_gets_what_is_sent_to_it():
    with Isolated(None, jobs.echo) as process:
        process.send({"throw": 1})
        assert list(process.results())[1:] == [{"throw": 1}]


def test_an_error_meant_for_the_user_arrives_as_it_is():
    with pytest.raises(InputError, match=r"^The mass is wrong\.$"):
        results_of("mine.c", jobs.refuse)


@pytest.mark.parametrize(
    ("job", "kind"), [(jobs.look_up_missing_key, KeyError), (jobs.raise_unpicklable, RuntimeError)]
)
def test_an_unexpected_exception_arrives_with_the_childs_traceback(job, kind):
    with pytest.raises(kind) as raised:
        results_of("mine.c", job)
    logged = "".join(traceback.format_exception(raised.value))
    assert f"in {job.__name__}" in logged
    assert "crashed in simulation" not in logged
