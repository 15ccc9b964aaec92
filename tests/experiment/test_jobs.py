"""Background jobs, on a thread and in a process of their own."""

import os
import time

import pytest

from groundstation.errors import CancelledError, GroundstationError, InputError, LawError
from groundstation.experiment.jobs import Job, in_own_process
from testbed.rig import eventually


def process_id(report_progress):
    return os.getpid()


def refuse(report_progress):
    raise InputError("There is no such flight.")


def work_for_ever(report_progress):
    while True:
        report_progress(0.5)
        time.sleep(0.01)


def be_killed(report_progress):
    os._exit(9)


@pytest.fixture(autouse=True)
def _tasks_can_be_imported(monkeypatch, pytestconfig):
    monkeypatch.setenv("PYTHONPATH", str(pytestconfig.rootpath))


def result_of(job):
    assert job.wait(60)
    return job.result()


def test_a_task_runs_in_another_process_and_returns_its_result():
    assert result_of(Job(in_own_process(process_id))) not in (None, os.getpid())


def test_a_tasks_own_error_reaches_its_owner():
    with pytest.raises(InputError, match="no such flight"):
        result_of(Job(in_own_process(refuse)))


@pytest.mark.parametrize("work", [work_for_ever, in_own_process(work_for_ever)], ids=["thread", "process"])
def test_a_job_reports_its_progress_and_can_be_cancelled(work):
    job = Job(work)
    eventually(lambda: job.fraction_done == 0.5)
    job.cancel()
    with pytest.raises(CancelledError):
        result_of(job)


def test_a_job_ends_at_its_time_limit():
    with pytest.raises(GroundstationError, match="took more than 0 s"):
        result_of(Job(in_own_process(work_for_ever, time_limit_s=0)))


def test_a_job_whose_process_dies_blames_no_control_law():
    with pytest.raises(GroundstationError) as raised:
        result_of(Job(in_own_process(be_killed)))
    assert not isinstance(raised.value, LawError) and "real drone" not in str(raised.value)
